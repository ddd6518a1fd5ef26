"""Where machine code is kept, and when the user is told of compiling."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import RAYDHH, can_make_namespaces

import raydhh
from raydhh import kernels

CACHE = Path(kernels.__file__).with_name("__pycache__")
NEEDS_MOUNTS = pytest.mark.skipif(not can_make_namespaces(), reason="needs root and mount namespaces")
READ_ONLY = ["unshare", "--mount", "sh", "-c", f'mount -t tmpfs -o ro none {CACHE} && exec "$@"', "sh"]
ONE_KERNEL = """
import sys, numba, numpy as np
from raydhh.cli.progress import working
from raydhh.kernels.rows import score

with working(False):
    F = np.zeros((1, 2), sys.argv[1])
    score(F, F, F[0], 1.0) if sys.argv[1].startswith("float") else numba.njit(lambda F: F[0, 0])(F)
"""


def compile_kernel(kind, environment, prefix=()):
    done = subprocess.run([*prefix, sys.executable, "-c", ONE_KERNEL, kind], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stderr.decode()


@pytest.mark.slow
def test_only_the_first_run_says_that_it_compiles(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert compile_kernel("int64", environment) == ""  # a kernel of the user's own
    assert "Compiling" in compile_kernel("float64", environment)
    assert "Compiling" not in compile_kernel("float32", environment)


@NEEDS_MOUNTS
def test_without_a_home_the_cache_is_in_a_private_temporary_folder(tmp_path):
    compile_kernel("float64", {"PATH": os.environ["PATH"], "HOME": os.devnull, "TMPDIR": str(tmp_path)}, READ_ONLY)
    (cache,) = tmp_path.iterdir()
    assert list(cache.rglob("*.nbc")) and cache.stat().st_mode & 0o777 == 0o700


@NEEDS_MOUNTS
@pytest.mark.services
@pytest.mark.skipif("NUMBA_CACHE_DIR" in os.environ, reason="copies the cache that lies beside the package")
def test_actors_of_a_read_only_installation_find_the_users_cache(tmp_path):
    raydhh.minimize("zdt1", "nsga2", evaluations=200, backend="local")
    shutil.copytree(CACHE, tmp_path / ".cache/raydhh" / raydhh.__version__, ignore=shutil.ignore_patterns("*.tmp.*"))
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "NUMBA_DEBUG_CACHE": "1", "RAY_DEDUP_LOGS": "0"}
    run = [RAYDHH, "run", "zdt1", "--strategy", "nsga2", "--evaluations", "20000", "--no-tracking"]
    done = subprocess.run([*READ_ONLY, *run], env=environment, cwd=tmp_path, capture_output=True, text=True)
    in_actors = [line for line in done.stdout.splitlines() if "Actor" in line and "[cache] data" in line]
    assert in_actors and all(str(tmp_path) in line for line in in_actors), done.stdout + done.stderr


@pytest.mark.slow
def test_machine_code_does_not_depend_on_what_was_compiled_before(tmp_path):
    def distances(fastmath):
        code = f"""
import numba, numpy as np
numba.njit(lambda x: (x - 1) ** 2 + x, fastmath={fastmath}, error_model="numpy")(2.0)
from raydhh.kernels.density import nearest_neighbours
print(nearest_neighbours(np.random.default_rng(1).random((50, 3)), np.arange(50), 3)[1].tolist())"""
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / str(fastmath))}
        return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True).stdout

    assert distances(False) == distances(True)
