"""Run the fuzzers for longer than the tests do, each for an equal time."""

import argparse
import contextlib
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from fuzzing import FUZZERS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=600)
parser.add_argument("--seed", type=int, default=0, help="the first")
parser.add_argument("--only", choices=FUZZERS)
arguments = parser.parse_args()
warnings.simplefilter("ignore")
names, faults = [arguments.only] if arguments.only else list(FUZZERS), 0
for name in names:
    seed, outcomes, deadline = arguments.seed, Counter(), time.monotonic() + arguments.seconds / len(names)
    while not outcomes or (time.monotonic() < deadline and outcomes["fault"] < 5):
        try:
            with (
                tempfile.TemporaryDirectory() as folder,
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                outcomes[FUZZERS[name](random.Random(seed), Path(folder))] += 1
        except Exception:
            outcomes["fault"] += 1
            print(f"--only {name} --seed {seed} --seconds 0\n{traceback.format_exc(-1)}", flush=True)
        seed += 1
    print(name, dict(outcomes), flush=True)
    faults += outcomes["fault"]
sys.exit(bool(faults))
