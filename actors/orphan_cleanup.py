"""Clears up after a driver that was killed outright: Ray's agents would outlive it, and its folder would stay.

The arguments are the folder and the process ids. The driver holds standard input open for as long as it lives.
"""

import contextlib
import shutil
import sys

import psutil

if __name__ == "__main__":
    family = []
    for pid in sys.argv[2:]:
        with contextlib.suppress(psutil.Error):
            family.append(psutil.Process(int(pid)))  # it knows its start time, so a reused id is safe
    sys.stdin.read()
    for process in family:
        with contextlib.suppress(psutil.Error):
            process.kill()
    shutil.rmtree(sys.argv[1], ignore_errors=True)
