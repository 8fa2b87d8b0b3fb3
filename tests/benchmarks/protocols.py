"""`prfs protocol` against one `prfs compare`: `python -m tests.benchmarks.protocols`.

The comparison is for the same target and input, and lets the state be longer. Each
time is the least CPU time of three runs. The exit status is 1 if a scheme takes longer.
"""

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.catalogue.schemes import SCHEMES
from tests.benchmarks.measuring import prfs, report
from tests.docs.tables_protocols import cheapest_by_need

TARGET = "--queries 2^32 --advantage 2^-64 --json"


def fastest(line):
    return min((prfs(line) for _ in range(3)), key=lambda run: run.cpu)


def speed():
    for name in SCHEMES:
        run = fastest(f"protocol {name} {TARGET}")
        inputs = f"-m {run.json['instance']['m']}" + " --classical-input" * (name != "public-key")
        # No shorter state can be within the advantage of being guessed.
        allowed = fastest(f"compare --min-n 65 {inputs} {TARGET}").cpu
        yield f"{name}: {run.cpu:.1f} s of CPU, and compare {allowed:.1f} s", run.cpu <= allowed


def manual():
    same = cheapest_by_need(CONSTRUCTIONS) == cheapest_by_need()
    yield "its table of needs is the same with every construction", same


if __name__ == "__main__":
    report(speed, manual)
