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
print(*{record.data["dispatcher"].py_func.__name__ for _, record in compiled.buffer})
"""


@pytest.mark.slow
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="helpers need a second CPU")
def test_the_work_is_shared_and_leaves_out_orders_and_mixtures(here):
    (here / "numba.py").write_text("raise SystemExit('a helper imported from the working folder')")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}
    done = subprocess.run([sys.executable, "-P", "-c", FIRST_RUN], env=environment, capture_output=True, text=True)
    notice, kernels = done.stdout.splitlines()
    assert notice.startswith("Compiling for this machine")
    assert "redraw" in kernels.split() and "crowding_survival" not in kernels.split()
    stored = {file.name.partition("-")[0] for file in (here / "cache").rglob("*.nbc")}
    assert "crowding.crowding_survival" in stored and not any(name.startswith("structures.") for name in stored)
