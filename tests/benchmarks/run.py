"""Times whole commands against their targets: `python -m tests.benchmarks.run [WORD...]`.

Each runs once in a new process, after one small run that fills the bytecode and numba caches.
With words, only the rows that hold one of them run. The exit status is 1 if a target is missed.
"""

import sys
from math import inf

from tests.benchmarks.measuring import FULL, POLAR, prfs

# (arguments, seconds allowed, gigabytes allowed)
COMMANDS = [
    ("--help", 0.5, inf),
    (f"estimate {FULL}", 30, 2),
    (f"estimate {FULL} --as-printed", 30, 2),
    (f"estimate {POLAR}", 15, inf),
    (f"estimate {POLAR} --schedule", 30, inf),
    ("estimate -n 256 -m 256 --lambda 256 --construction polar", 90, 2),
    ("estimate -n 128 -m 128 --lambda 256", inf, 4),
    ("estimate -n 512 -m 4096 --lambda 512 --construction polar", inf, inf),
    ("simulate -n 3 --lambda 128", inf, inf),
    ("simulate -n 2 -m 1 --lambda 4 --engine gates", 20, inf),
    (f"verify {POLAR}", 60, inf),
    (f"verify {FULL}", 300, inf),
    ("stats -n 3 --lambda 128 --construction polar --keys 10000", 30, inf),
    (f"export {POLAR} -o out.qasm", inf, inf),
    ("compile erf(x) -i x=-8..8 --error 2^-64", 60, 2),
    (f"draw {FULL} -o out.svg", 30, inf),
    (f"draw {FULL} --kind cost -o out.svg", 30, inf),
]


def main(words):
    prfs("simulate -n 1 --lambda 1 --engine gates")
    print("| `prfs …` | Seconds | GB |\n|---|---:|---:|")
    missed = []
    for arguments, most_seconds, most_memory in COMMANDS:
        if not words or any(word in arguments for word in words):
            run = prfs(arguments)
            print(f"| `{arguments}` | {run.seconds:.1f} | {run.gigabytes:.2f} |", flush=True)
            if run.seconds > most_seconds or run.gigabytes > most_memory:
                missed.append(f"{arguments}: missed {most_seconds} s or {most_memory} GB")
    return "\n".join(missed) or 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
