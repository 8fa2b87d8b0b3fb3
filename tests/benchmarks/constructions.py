"""The constructions against their targets: `python -m tests.benchmarks.constructions [WORD...]`.

With words, only the checks that hold one of them run. The exit status is 1 if one is missed.
"""

import numpy as np

from prfs_qualtran import Instance, Key, circuit_gen, simulate
from tests.benchmarks.measuring import FULL, prfs, report
from tests.harness import KNOWN, KNOWN_KEY

NEED = "-m 32 --queries 2^24 --advantage 2^-40"


def costs():
    counts = prfs(f"estimate {FULL} --construction rejection --json").json
    toffoli, chance = counts["toffoli"], counts["success_probability"]
    text = f"rejection: {toffoli:,} Toffolis, fails with a chance of {1 - chance:.1e}"
    yield text, toffoli <= 350_000 and chance >= 0.999
    toffoli = prfs(f"estimate {FULL} --construction kac --json").json["toffoli"]
    yield f"kac: {toffoli:,} Toffolis", toffoli <= 25_000_000
    toffoli = prfs(f"estimate -n 32 {NEED} --sharp --json").json["toffoli"]
    yield f"paper --sharp: {toffoli:,} Toffolis", toffoli <= 160_000_000


def speed():
    paper = prfs(f"estimate {FULL}").cpu
    yield f"estimate of paper: {paper:.1f} s of CPU", True
    for name in ("rejection", "kac"):
        cpu = prfs(f"estimate {FULL} --construction {name}").cpu
        yield f"estimate of {name}: {cpu:.1f} s", cpu <= paper
    for flags in (FULL, "--min-n 128 -m 128 --queries 2^32 --advantage 2^-64"):
        cpu = prfs(f"compare {flags}").cpu
        yield f"compare {flags}: {cpu:.1f} s", cpu <= 3 * paper
    for flags, most in (
        ("--min-n 32", 45_000),
        ("-n 32 --classical-input", 370_000),
        ("-n 7 --classical-input", 3_000),
    ):
        run = prfs(f"compare {flags} {NEED} --json")
        name, toffoli = (run.json["cheapest"][field] for field in ("construction", "toffoli"))
        text = f"compare {flags}: {name} with {toffoli:,} Toffolis, in {run.cpu:.1f} s"
        yield text, toffoli <= most and run.cpu <= 3 * paper


def verify():
    for name in ("rejection", "kac"):
        run = prfs(f"verify {FULL} --construction {name} --seed 1 --json")
        yield f"{name}: {run.json['gates']:,} gates in {run.cpu:.0f} s", run.json["ok"]


def longest_known_walk():
    entry = max(KNOWN["states"], key=lambda entry: entry["lambda"])
    names = {name: entry[name] for name in ("n", "m", "construction", "prf")}
    bloq = circuit_gen(Key(Instance(**names, lam=entry["lambda"]), KNOWN_KEY))
    error = np.linalg.norm(simulate(bloq, engine="gates") - np.array(entry["amplitudes"]) @ [1, 1j])
    yield f"{bloq.summary.tally.gates:,} gates, off by {error:.0e}", error < 1e-12


if __name__ == "__main__":
    report(costs, speed, verify, longest_known_walk)
