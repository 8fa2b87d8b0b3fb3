"""The constructions. The first is the default. docs/bounds.md proves the bounds that are ours."""

from typing import Any

from prfs_qualtran.catalogue.entries import BoundTerms, Construction, Limits

_EVEN = "prfs_qualtran.ideal.states:even_level"


def _paper_as_printed(t: BoundTerms) -> Any:
    leading = (1 + t.sqrt(2 * t.pi)) * t.queries * t.sqrt(t.n) * t.root_step
    return leading + 2 * t.pi * t.queries * t.step + t.step


def _paper_sharp(t: BoundTerms) -> Any:
    return t.queries * t.step * (1 + t.weight * (t.sqrt(70 * t.n + 2 * t.lam + 20) + 2 * t.n))


def _polar_linear(t: BoundTerms) -> Any:
    return t.queries * t.root_step + t.step


def _polar_sharp(t: BoundTerms) -> Any:
    # One root of the product, which is then exact wherever the bound is rational.
    sharp = t.sqrt(t.queries * t.step) + 2 * t.queries * t.step
    return t.where(t.queries**2 * t.step <= 2**12, sharp, _polar_linear(t))


def _binary_phase(t: BoundTerms) -> Any:
    return t.queries * (t.queries - 1) * t.weight


def _random_phase(t: BoundTerms) -> Any:
    return t.where(t.n >= 2, _binary_phase(t) / 2 + t.queries * t.step, _binary_phase(t))


_ENTRIES = (
    Construction(
        name="paper",
        limits=Limits(128, 128, 256),
        generator="bloqs.stages:RandomState",
        level="prfs_qualtran.ideal.paper:paper_level",
        phase_bits=lambda n, lam: lam,
        bound=_paper_as_printed,
        is_published=True,
        sharp_bound=_paper_sharp,
        has_printed_form=True,
        tolerance="prfs_qualtran.verification.rare_tapes:RareTapes",
        components="prfs_qualtran.verification.components:verify_components",
    ),
    Construction(
        name="polar",
        generator="bloqs.stages:PolarState",
        level="prfs_qualtran.ideal.polar:polar_level",
        bound=_polar_linear,
        sharp_bound=_polar_sharp,
        tolerance="prfs_qualtran.verification.polar:PolarTolerance",
    ),
    Construction(
        name="rejection",
        generator="bloqs.stages:RejectionState",
        state="prfs_qualtran.ideal.rejection:rejection_state",
        success="prfs_qualtran.ideal.rejection:success_amplitude",
        bound=lambda t: t.queries * t.root_step,
        credit="The technique is Brakerski and Shmueli's. The parameters and the amplification "
        "are ours.",
        checker="prfs_qualtran.verification.rejection:RejectionChecker",
    ),
    Construction(
        name="kac",
        generator="bloqs.stages:KacState",
        state="prfs_qualtran.ideal.kac:kac_state",
        scrambles=True,
        bound=lambda t: t.queries * t.root_step,
        credit="The walk is that of Lu, Qin, Song, Yao and Zhao. The pairing by XOR and the "
        "parameters are ours.",
        checker="prfs_qualtran.verification.kac:KacChecker",
    ),
    Construction(
        name="random-phase",
        generator="bloqs.stages:RandomPhaseState",
        level=_EVEN,
        phase_bits=lambda n, lam: n,
        sharp_bound=_random_phase,
    ),
    Construction(
        name="binary-phase",
        generator="bloqs.stages:BinaryPhaseState",
        level=_EVEN,
        phase_bits=lambda n, lam: 1,
        sharp_bound=_binary_phase,
    ),
)
CONSTRUCTIONS = {entry.name: entry for entry in _ENTRIES}


def default_construction() -> str:
    return next(iter(CONSTRUCTIONS))


def scalable_constructions() -> list[str]:
    return [name for name, entry in CONSTRUCTIONS.items() if entry.scalable]


def roomiest_construction() -> Construction:
    """The first scalable one with the widest limits. Errors offer it as a way out."""
    return max(map(CONSTRUCTIONS.__getitem__, scalable_constructions()), key=lambda e: e.limits)
