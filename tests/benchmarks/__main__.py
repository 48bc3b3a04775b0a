"""`make bench`: speed, as ratios to baselines measured in the same run. Answers are compared too.

Each time is the least of several rounds that alternate with its baseline's, so that a busy spell
on the machine does not favour either.
"""

import subprocess
import sys

PARTS = [
    "cases",
    "persons",
    "paced",
    "limits",
    "rules",
    "intake",
    "match",
    "training",
    "amend",
    "erase",
    "flow",
]

# Each part has a process of its own, so that its peak memory is its own.
for part in sys.argv[1:] or PARTS:
    program = f"from tests.benchmarks.{part} import main; main()"
    subprocess.run([sys.executable, "-c", program], check=True)
