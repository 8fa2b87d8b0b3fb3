"""The generated tables of docs/oracles.md and docs/physical.md."""

from bloqs.oracles import OracleCall
from prfs_qualtran import Instance, estimate, physical_cost
from prfs_qualtran.generators import oracle_of
from tests.docs.tables import FULL, cost, markdown
from tests.harness import held_value

BLOCK_BITS = {"chacha20": 512, "chacha12": 512, "chacha8": 512, "aes256": 128, "shake256": 1088}


def block_costs():
    rows = [("`--prf`", "Bits", "Toffolis, one way", "Qubits", "Toffolis, XOR form", "Work qubits")]
    for prf, bits in BLOCK_BITS.items():
        oracle = oracle_of(Instance(**FULL, prf=prf))
        one_way, xor = (estimate(form(oracle, bits)) for form in (held_value, OracleCall))
        beside = one_way.qubits - oracle.input_bits, xor.qubits - oracle.input_bits - bits
        rows.append((f"`{prf}`", bits, one_way.toffoli, beside[0], xor.toffoli, beside[1]))
    return markdown(rows)


def polar_by_prf():
    rows = [("`--prf`", "Toffolis", "In the oracle", "T count", "Qubits")]
    for prf in BLOCK_BITS:
        c = cost(construction="polar", prf=prf)
        rows.append((f"`{prf}`", c.toffoli, c.stages["oracle"].toffoli, c.t_count, c.qubits))
    return markdown(rows)


def physical_models():
    rows = [("Construction", "Model", "Factories", "Distance", "Physical qubits", "Seconds")]
    for name in ("polar", "paper"):
        logical = cost(construction=name)
        for model in ("qualtran", "qdk"):
            c = physical_cost(logical, model=model)
            factories, seconds = f"{c.factories}, by {c.factory_kind}", f"{c.run_time_seconds:,.0f}"
            figures = c.code_distance, c.physical_qubits, seconds
            rows.append((f"`{name}`", f"`{model}`", factories, *figures))
    return markdown(rows, text_columns=3)
