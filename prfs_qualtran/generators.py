"""CircuitGen: from a key to its generator."""

from functools import lru_cache
from typing import Any

from qualtran import Bloq

from bloqs.compiler.planner import within_qubits
from bloqs.oracles.interface import STAND_IN_KEY, Oracle, Secret
from bloqs.oracles.windows import reach
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS, resolved
from prfs_qualtran.instance import Instance
from prfs_qualtran.keys import Key


def circuit_gen(
    key: Key | Instance,
    *,
    x: int | None = None,
    precompute: bool = False,
    as_printed: bool = False,
    max_qubits: int | None = None,
) -> Bloq:
    """The generator Σ α_x |x>|0> → Σ α_x |x>|ψ_x>, on registers `x` (if m > 0) and `state`.

    Args:
        key: A key, or an `Instance` for a circuit with a stand-in key, to be costed or drawn.
        x: A classical input. The circuit is cheaper, and has no register `x`.
        precompute: Look up each level whose table has at most 2^16 entries and is cheaper than
            its arithmetic, and likewise the phases. The state is the same.
        as_printed: For the paper's construction, run every trial at the widths of its text, in
            place of the lean circuit. Other constructions have one form only.
        max_qubits: Give the circuit with the fewest Toffolis that the compiler finds within this
            many qubits. If there is none, the ValueError gives the least number that works.
    """
    if not isinstance(key, Key | Instance):
        raise TypeError(f"key must be a Key or an Instance, not a {type(key).__name__}")
    instance = key.instance if isinstance(key, Key) else key
    entry = CONSTRUCTIONS[instance.construction]
    generator = resolved(entry.generator)(
        n=instance.n,
        m=instance.m,
        lam=instance.lam,
        oracle=oracle_of(key),
        x=None if x is None else instance.checked_input(x),
        precompute=precompute,
        as_printed=as_printed and entry.has_printed_form,
    )
    return generator if max_qubits is None else within_qubits(generator, max_qubits)


def oracle_of(key: Key | Instance) -> Oracle:
    prf, input_bits = PRFS[key.prf], key.n + key.m + 1
    if prf.is_black_box:
        return resolved(prf.oracle)(input_bits)
    secret = Secret(key.secret) if isinstance(key, Key) else STAND_IN_KEY
    return resolved(prf.oracle)(secret, input_bits)


@lru_cache(maxsize=16)
def check_reads(instance: Instance) -> None:
    """Refuses an instance whose oracle cannot give as much as its circuit reads."""
    generator: Any = circuit_gen(instance)
    for step in generator.steps():
        if step.source:
            step.source.function.target_bits(max(map(reach, step.source.reads)))
