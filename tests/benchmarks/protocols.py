"""`prfs protocol` against one `prfs compare`: `python -m tests.benchmarks.protocols`.

The comparison is for the same target and input, and lets the state be longer. Each time is the
least CPU time of three new processes. It leaves out the imports that both commands share, which
vary by more than the commands differ. The exit status is 1 if a scheme takes longer.
"""

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.catalogue.schemes import SCHEMES
from tests.benchmarks.measuring import prfs, python, report
from tests.docs.tables_protocols import cheapest_by_need

TARGET = "--queries 2^32 --advantage 2^-64 --json"
TIMED = """
import atexit, time
import prfs_qualtran.comparison
from prfs_qualtran.cli import main
start = time.process_time()
atexit.register(lambda: print(time.process_time() - start))
main()
"""


def seconds(line):
    return min(float(python("-c", TIMED, *line.split()).out.split()[-1]) for _ in range(3))


def speed():
    for name in SCHEMES:
        line = f"protocol {name} {TARGET}"
        whole = prfs(line)
        inputs = f"-m {whole.json['instance']['m']}" + " --classical-input" * (name != "public-key")
        # No shorter state is hard enough to guess.
        taken, allowed = seconds(line), seconds(f"compare --min-n 65 {inputs} {TARGET}")
        text = f"{name}: {taken:.2f} s against {allowed:.2f} s, and {whole.cpu:.1f} s with imports"
        yield text, taken <= allowed


def manual():
    same = cheapest_by_need(CONSTRUCTIONS) == cheapest_by_need()
    yield "its table of needs is the same with every construction", same


if __name__ == "__main__":
    report(speed, manual)
