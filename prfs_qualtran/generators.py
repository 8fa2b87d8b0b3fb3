"""CircuitGen: from a key to its generator, and from a generator back to what defines it."""

from typing import Any

from qualtran import Bloq

from bloqs.compiler import Circuit
from bloqs.compiler.control import unwrap
from bloqs.compiler.foreign import as_circuit
from bloqs.oracles import BlackBox, ChaCha20, KeyedTable, Shake256, Table
from bloqs.oracles.interface import STAND_IN_KEY, Oracle, Secret
from bloqs.stages import BinaryPhaseState, PolarState, RandomPhaseState, RandomState
from bloqs.stages.base import Generator, Stage
from prfs_qualtran.ideal import Stream, key_stream
from prfs_qualtran.instance import Instance
from prfs_qualtran.keys import Key

_GENERATORS: dict[str, type[Generator]] = {
    "paper": RandomState,
    "polar": PolarState,
    "random-phase": RandomPhaseState,
    "binary-phase": BinaryPhaseState,
}
_KEYED: dict[str, Any] = {"chacha20": ChaCha20, "shake256": Shake256, "table": KeyedTable}


def circuit_gen(key: Key | Instance, *, x: int | None = None, precompute: bool = False) -> Bloq:
    """The generator Σ α_x |x>|0> → Σ α_x |x>|ψ_x>, on registers `x` (if m > 0) and `state`.

    Args:
        key: A key, or an `Instance` for a circuit with a stand-in key, to be costed or drawn.
        x: A classical input. The circuit is cheaper, and has no register `x`.
        precompute: Look up each level whose table has at most 2^16 entries and is cheaper than
            its arithmetic, and likewise the phases. The state is the same.
    """
    if not isinstance(key, Key | Instance):
        raise TypeError(f"key must be a Key or an Instance, not a {type(key).__name__}")
    instance = key.instance if isinstance(key, Key) else key
    return _GENERATORS[instance.construction](
        n=instance.n,
        m=instance.m,
        lam=instance.lam,
        oracle=oracle_of(key),
        x=None if x is None else instance.checked_input(x),
        precompute=precompute,
    )


def circuit_of(bloq: Bloq) -> Circuit:
    """Any bloq, as the compiler sees it."""
    if isinstance(bloq, Key | Instance):
        raise TypeError(f"expected a bloq, not {type(bloq).__name__}: pass circuit_gen(key)")
    return as_circuit(bloq)


def oracle_of(key: Key | Instance) -> Oracle:
    input_bits = key.n + key.m + 1
    if key.prf == "oracle":
        return BlackBox(input_bits)
    return _KEYED[key.prf](Secret(key.secret) if isinstance(key, Key) else STAND_IN_KEY, input_bits)


def construction_of(bloq: Bloq) -> str | None:
    """The name of the construction, if `bloq` is a whole generator."""
    return next((name for name, kind in _GENERATORS.items() if type(bloq) is kind), None)


def prf_of(oracle: Oracle) -> str | None:
    """The name of a keyed oracle or of the black box; None for a user's own table or bloq."""
    named = _KEYED | {"oracle": BlackBox}
    return next((name for name, kind in named.items() if type(oracle) is kind), None)


def instance_fields(circuit: Circuit) -> dict[str, Any] | None:
    """What a stage is an instance of, as reports give it; None for any other bloq."""
    stage = unwrap(circuit)[0]
    if not isinstance(stage, Stage):
        return None
    return {
        "n": stage.n,
        "m": stage.m,
        "lambda": stage.lam,
        "construction": construction_of(stage) or "paper",
        "prf": prf_of(stage.oracle) or ("table" if isinstance(stage.oracle, Table) else "bloq"),
        "classical_input": stage.x is not None,
        "precompute": getattr(stage, "precompute", False),
    }


def whole_generator(bloq: Bloq, purpose: str) -> Generator:
    """`bloq`, if it is one of the four constructions. `purpose` says what needs that."""
    if not isinstance(bloq, Generator) or construction_of(bloq) is None:
        name = str(bloq) if isinstance(bloq, Bloq) else f"a {type(bloq).__name__}"
        raise TypeError(f"{purpose} needs a whole generator, not {name}: use circuit_gen(key)")
    return bloq


def check_runnable(bloq: Any) -> None:
    """Refuses a stage that has no state: a symbolic one, or one with no real oracle."""
    stage = unwrap(bloq)[0]
    if getattr(stage, "symbolic", False):
        raise ValueError(f"{bloq} has symbolic sizes: substitute numbers first")
    oracle = getattr(stage, "oracle", None)
    if isinstance(oracle, BlackBox):
        raise ValueError(
            "prf = oracle is a black box, which can be counted but not run: "
            "use chacha20, shake256 or table"
        )
    if isinstance(oracle, Oracle) and oracle.is_stand_in:
        raise ValueError(f"{bloq} has only a stand-in key: build it from keygen(...)")


def reference_of(generator: Stage) -> tuple[Instance, Stream]:
    """What the ideal engine needs. A keyed oracle is evaluated with none of the circuit's code."""
    oracle: Any = generator.oracle
    prf, construction = prf_of(oracle), construction_of(generator)
    assert construction is not None
    sizes = {"n": generator.n, "m": generator.m, "lam": generator.lam}
    instance = Instance(**sizes, construction=construction, prf=prf or "oracle")
    if prf in _KEYED:
        return instance, key_stream(Key(instance, oracle.key.reveal()))
    return instance, lambda value, length: oracle.streams([value], 8 * length)[0].to_bytes(length)
