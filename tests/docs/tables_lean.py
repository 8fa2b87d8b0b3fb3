"""The tables of docs/lean.md."""

from collections import Counter

from bloqs.compiler.census import census
from bloqs.compiler.circuit import unwrap
from bloqs.oracles import OracleCall
from bloqs.samplers import GammaTrial, GaussianPair, SampleToAngle
from bloqs.samplers.beta import GammaRatio
from bloqs.samplers.lean import LeanTrialPair
from prfs_qualtran import Instance, circuit_gen
from tests.docs.tables import FULL, markdown


def lean_plan():
    plans = [step.source.plan for step in circuit_gen(Instance(**FULL)).steps()[:-1]]
    rows = [
        (
            f"`2^{log_alpha}`",
            len(plan.pairs),
            f"{plan.pairs[0].first.seed_bits} to {plan.pairs[-2].first.seed_bits}",
            plan.value.seed_bits,
        )
        for log_alpha in (0, 1, 4, 16, 31)
        for plan in [plans[-1 - log_alpha]]
    ]
    return markdown([("α", "Pairs", "Bits of a decision", "Bits of a winner"), *rows])


def is_above_arithmetic(callee):
    return not type(unwrap(callee)[0]).__module__.startswith("bloqs.arithmetic")


def lean_costs():
    bloq = circuit_gen(Instance(**FULL))

    def toffolis(kind, within=None):
        def calls(root, wanted):
            return census(
                root, lambda part: isinstance(unwrap(part)[0], wanted), is_above_arithmetic
            )

        found = Counter()
        for root, times in (calls(bloq, within) if within else {bloq: 1}).items():
            found.update({part: times * n for part, n in calls(root, kind).items()})
        return sum(part.summary.tally.toffoli * times for part, times in found.items())

    deciding = toffolis(GaussianPair, LeanTrialPair)
    rows = {
        "`U_f`": toffolis(OracleCall),
        "`A_RN` for the decisions": deciding,
        "`A_G`, the decisions": toffolis(GammaTrial),
        "`A_RN` for the winners": toffolis(GaussianPair) - deciding,
        "`a/(a+b)`": toffolis(GammaRatio),
        "The angle": toffolis(SampleToAngle),
    }
    total = bloq.summary.tally.toffoli
    rows |= {"The rest": total - sum(rows.values()), "Total": total}
    return markdown([("Part", "Toffolis"), *rows.items()])
