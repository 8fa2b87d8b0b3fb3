"""Finds the part of a generator that a name such as `RA`, `B:3` or `A_RN` stands for."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bloqs.arithmetic.polynomial import PiecewisePolynomial
from bloqs.compiler import Circuit
from bloqs.compiler.control import unwrap
from bloqs.oracles.calls import OracleCall, OracleCallWithInput, OracleValue
from bloqs.oracles.chacha_block import ChaChaBlock
from bloqs.oracles.keccak import KeccakF
from bloqs.samplers.angle import AngleSampler, SampleToAngle
from bloqs.samplers.beta import BetaSample, GammaRatio, RoundedBeta, TrialPair
from bloqs.samplers.gamma import GammaTrial
from bloqs.samplers.gaussian import GaussianPair
from bloqs.samplers.polar_angle import PolarAngle, PolarSampler, RootOfMinusLog
from bloqs.stages import (
    BetaAngle,
    PhaseGates,
    PolarState,
    RandomAmplitudes,
    RandomPhases,
    RandomState,
    RotationLadder,
)
from bloqs.stages.base import Generator
from bloqs.stages.gradient import GradientPhase, PhaseGradient, PolarRotation
from bloqs.stages.node_value import NodeValue
from bloqs.stages.steps import Precomputed, Source
from prfs_qualtran.drawing.labels import label_of, stage_of
from prfs_qualtran.generators import construction_of, prf_of
from prfs_qualtran.numbers import parse_integer, shown


class _Part(NamedTuple):
    """Its classes, and what a generator must have for it to occur: one of each set."""

    kinds: tuple[type, ...]
    needs: tuple[set[str], ...] = ()


_PAPER, _POLAR = {"paper"}, {"polar"}
_LENDING = {"polar", "random-phase", "binary-phase"}
_PARTS = {
    "RS": _Part((RandomState,), (_PAPER,)),
    "RA": _Part((RandomAmplitudes,), (_PAPER,)),
    "RP": _Part((RandomPhases,), (_PAPER,)),
    "B": _Part((BetaAngle,), (_PAPER,)),
    "node": _Part((NodeValue,), (_LENDING,)),
    "table": _Part((Precomputed,), ({"precompute"},)),
    "R": _Part((RotationLadder, PolarRotation), (_PAPER | _POLAR,)),
    "P": _Part((PhaseGates, GradientPhase)),
    "gradient": _Part((PhaseGradient,), (_POLAR,)),
    "U_f": _Part((OracleCall, OracleValue)),
    "U_fm": _Part((OracleCallWithInput,), (_PAPER, {"x"})),
    "block": _Part((ChaChaBlock,), ({"chacha20"},)),
    "keccak": _Part((KeccakF,), ({"shake256"},)),
    "sampler": _Part((AngleSampler, PolarSampler), (_PAPER | _POLAR,)),
    "A_RB": _Part((RoundedBeta,), (_PAPER,)),
    "A_B3": _Part((BetaSample,), (_PAPER,)),
    "trial": _Part((TrialPair,), (_PAPER,)),
    "A_RN": _Part((GaussianPair,), (_PAPER,)),
    "A_G": _Part((GammaTrial,), (_PAPER,)),
    "ratio": _Part((GammaRatio,), (_PAPER,)),
    "angle": _Part((SampleToAngle, PolarAngle), (_PAPER | _POLAR,)),
    "root": _Part((RootOfMinusLog,), (_POLAR,)),
    "polynomial": _Part((PiecewisePolynomial,), (_POLAR,)),
}
_WITHOUT_LEVEL = ("RS", "RA", "RP", "gradient")
# Other spellings, such as those of the pictures' own labels.
_SPELLINGS = {name.lower(): name for name in _PARTS} | {
    "rs^←m": "RS",
    "b_f": "B",
    "phases": "P",
    "f": "U_f",
    "oracle": "U_f",
    "u_f^←m": "U_fm",
}


class Found(NamedTuple):
    circuit: Circuit
    level: int | None = None
    # The line of an estimate that it belongs to, which sets its colour.
    stage: str | None = None


def find_stage(whole: Circuit, text: str) -> Found:
    """`text` is a name, or NAME:LEVEL. With no level it is the last level that has the part."""
    root = unwrap(whole)[0]
    written, colon, number = text.strip().partition(":")
    name = _SPELLINGS.get(written.lower())
    # Judged by the parameters alone, so that a slip is refused before anything is compiled.
    names = _possible_names(root) if construction_of(root) else _names_in(root)
    if name is None or name not in names:
        raise ValueError(f"{label_of(root)} has no stage {shown(written)}: {_choices(names)}")
    levels = _levels(root, name, parse_integer(number, "the level of stage") if colon else None)
    for level in levels:
        for callee, stage in _below(_starts(root, name, level)):
            if type(callee) in _PARTS[name].kinds:
                return Found(callee, level, stage)
    if colon:
        raise ValueError(
            f"level {levels[0]} of {label_of(root)} has no stage {name}: "
            "choose another level, or leave the level out"
        )
    raise ValueError(f"{label_of(root)} has no stage {name}: {_choices(_names_in(root))}")


def _choices(names: Sequence[str]) -> str:
    return f"use {', '.join(names)}" if names else "leave the stage out"


def _possible_names(generator: Generator) -> list[str]:
    features = {construction_of(generator), prf_of(generator.oracle)}
    features |= {"x" * bool(generator.x_bits), "precompute" * generator.precompute}
    return [name for name, part in _PARTS.items() if all(features & need for need in part.needs)]


def _names_in(root: Circuit) -> list[str]:
    kinds = {type(callee) for callee, _ in _below([root])}
    return [name for name, part in _PARTS.items() if not kinds.isdisjoint(part.kinds)]


def _levels(root: Circuit, name: str, level: int | None) -> Sequence[int | None]:
    """Where to look, in order. None stands for the whole."""
    if name in _WITHOUT_LEVEL or not isinstance(root, Generator):
        if level is not None:
            raise ValueError(f"stage {name} of {label_of(root)} has no levels: use {name} alone")
        return [None]
    if level is None:
        return [root.n] if name == "P" else [*reversed(range(root.n)), root.n]
    if not 0 <= level <= root.n:
        raise ValueError(
            f"level {shown(level)} is out of range: "
            f"use 0 to {root.n - 1}, or {root.n} for the phases"
        )
    return [level]


def _starts(root: Any, name: str, level: int | None) -> list[Any]:
    """As near to the part as can be had without compiling the rest."""
    if level is None:
        return [root, *root.symbolic_calls()] if isinstance(root, RandomState) else [root]
    steps = [step for step in root.steps() if step.t == level]
    if name in ("R", "P"):
        return [step.gate for step in steps]
    if isinstance(root, PolarState):
        # Its circuit shares a part of f between the levels, which its steps do not show.
        return [call for call in root.calls() if isinstance(call, Source) and call.t == level]
    return [step.source for step in steps if step.source]


def _below(starts: Sequence[Any]) -> Iterator[tuple[Any, str | None]]:
    """Each distinct circuit that `starts` reach, the nearest first, with its stage."""
    queue = [(start, start.stage) for start in starts]
    seen = set(starts)
    for circuit, stage in queue:
        yield circuit, stage
        for callee in (unwrap(callee)[0] for callee in circuit.calls()):
            if isinstance(callee, Circuit) and callee not in seen:
                seen.add(callee)
                queue.append((callee, stage_of(callee, stage)))
