"""The long check of the planner: `python -m tests.benchmarks.planner`. It takes half an hour."""

from concurrent.futures import ProcessPoolExecutor

from bloqs.compiler.planner import search
from tests.benchmarks.measuring import report
from tests.bloqs.compiler.random_pairs import check

PROGRAMS = 10_000


def _forms(seed):
    search.FEWEST_SAVED_BY_ERASURE = 1
    try:
        return len(check(seed))
    except Exception:
        return 0


def random_pairs():
    with ProcessPoolExecutor() as pool:
        forms = list(pool.map(_forms, range(PROGRAMS), chunksize=50))
    wrong = [seed for seed, count in enumerate(forms) if not count]
    yield f"{PROGRAMS:,} programs in {sum(forms):,} forms, wrong at the seeds {wrong}", not wrong


if __name__ == "__main__":
    report(random_pairs)
