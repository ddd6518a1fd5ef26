"""Saving a long run again and again does not make the driver grow."""

import subprocess
import sys

SAVING = """
import dataclasses, pathlib, time
import numpy as np, psutil, pyarrow as pa, raydhh
from raydhh.storage.files import write_table
from raydhh.storage.result import write_result

result, sizes = raydhh.minimize("zdt1", "nsga2", evaluations=20, population=10), []
for decisions in range(100, 5001, 100):
    trace = np.random.rand(8, decisions)
    write_table(pathlib.Path("checkpoint.parquet"), pa.table({"bytes": [trace.tobytes()]}))
    write_result(pathlib.Path(), dataclasses.replace(result, trace=pa.table(list(trace), list("abcdefgh"))))
    sizes.append(psutil.Process().memory_info().rss)
    time.sleep(0.03)
print(max(sizes[-10:]) - sizes[0])
"""


def test_memory_stays_level_as_the_trace_grows(here):
    done = subprocess.run([sys.executable, "-c", SAVING], capture_output=True, text=True, check=True)
    assert int(done.stdout) < 10e6
