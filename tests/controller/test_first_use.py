import os
import subprocess
import sys

import pytest

FIRST_RUN = """
from numba.core import event
import raydhh
from raydhh.kernels.compile_notices import compilation_announced

with compilation_announced(print), event.install_recorder("numba:compile") as compiled:
    raydhh.minimize("uf1", seed=1)
print(*{record.data["dispatcher"].py_func.__module__ for _, record in compiled.buffer})
"""


@pytest.mark.slow
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="helpers need a second CPU")
def test_other_processes_compile_every_kernel_of_a_default_run(here):
    (here / "numba.py").write_text("raise SystemExit('a helper imported from the working folder')")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}
    done = subprocess.run([sys.executable, "-P", "-c", FIRST_RUN], env=environment, capture_output=True, text=True)
    notice, modules = done.stdout.splitlines()
    assert notice.startswith("Compiling for this machine") and "raydhh.problems" in modules
    assert not set(modules.split()) & {
        f"raydhh.kernels.{name}" for name in ("variation", "sorting", "rows", "operators", "evolution_strategy")
    }
