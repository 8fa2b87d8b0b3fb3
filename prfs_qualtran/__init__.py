"""Pseudorandom quantum states and function-like states as real circuits. See docs/reference.md.

The names below are the public interface. They load on first use, since Qualtran is slow to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    __version__: str
    from prfs_qualtran.amplitudes import amplitude as amplitude
    from prfs_qualtran.bounds import smallest_lambda as smallest_lambda
    from prfs_qualtran.bounds import trace_distance_bound as trace_distance_bound
    from prfs_qualtran.cirq_circuits import to_cirq as to_cirq
    from prfs_qualtran.comparison import compare as compare
    from prfs_qualtran.drawing import draw as draw
    from prfs_qualtran.estimates import estimate as estimate
    from prfs_qualtran.exporting import export as export
    from prfs_qualtran.gate_simulator import GateSimulator as GateSimulator
    from prfs_qualtran.generators import circuit_gen as circuit_gen
    from prfs_qualtran.haar import collision_test as collision_test
    from prfs_qualtran.haar import stats as stats
    from prfs_qualtran.instance import Instance as Instance
    from prfs_qualtran.keys import Key as Key
    from prfs_qualtran.keys import keygen as keygen
    from prfs_qualtran.physical import physical_cost as physical_cost
    from prfs_qualtran.protocols import protocol as protocol
    from prfs_qualtran.simulation import simulate as simulate
    from prfs_qualtran.sweeps import sweep as sweep
    from prfs_qualtran.verification import verify as verify

_MODULE_OF = {
    "Instance": "instance",
    "Key": "keys",
    "keygen": "keys",
    "circuit_gen": "generators",
    "estimate": "estimates",
    "physical_cost": "physical",
    "compare": "comparison",
    "protocol": "protocols",
    "sweep": "sweeps",
    "trace_distance_bound": "bounds",
    "smallest_lambda": "bounds",
    "draw": "drawing",
    "simulate": "simulation",
    "to_cirq": "cirq_circuits",
    "amplitude": "amplitudes",
    "verify": "verification",
    "GateSimulator": "gate_simulator",
    "stats": "haar",
    "collision_test": "haar",
    "export": "exporting",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("prfs-qualtran")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
