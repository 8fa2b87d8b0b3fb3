"""From a tape to the angle θ = arccos(sqrt(A_RB))/2π."""

from collections.abc import Mapping, Sequence
from math import ceil

from attrs import frozen

from bloqs.arithmetic.dedicated.arccos import ArcCos
from bloqs.arithmetic.fixed_point import copy_aligned
from bloqs.arithmetic.words.add import add_constant
from bloqs.compiler import Builder, Columns, Function, Outputs, Wires, size
from bloqs.compiler.forms import XorInto, xor_columns
from bloqs.compiler.notation import Notation
from bloqs.engine.classical import output_of
from bloqs.samplers.beta import BetaSample, GammaRatio, RoundedBeta, Rounding, TrialPair
from bloqs.samplers.gamma import GammaTrial
from bloqs.samplers.gaussian import GaussianPair
from bloqs.samplers.widths import Widths


@frozen(cache_hash=True)
class SampleToAngle(Function):
    """Creates `out`, arccos(sqrt(sample))/2π floored to `precision` bits.

    Args:
        precision: The fraction bits of the sample and of the angle.
        work_bits: Before the floor the angle is too large by at most 2^-work_bits, and never too
            small. So the exact cases 0, 1/8 and 1/4 come out right.

    Registers:
        sample: A number in [0, 1], with one whole bit.
        out: The angle in turns.
        junk: What the adjoint takes back.
    """

    precision: int = size()
    work_bits: int = size()
    stage = "sampler"
    part_names = ("angle",)

    def __attrs_post_init__(self) -> None:
        if self.work_bits <= self.precision:
            raise ValueError(
                f"work_bits = {self.work_bits} must exceed precision = {self.precision}: "
                "the paper uses 3·precision + 6"
            )

    def inputs(self) -> Mapping[str, int]:
        return {"sample": self.precision + 1}

    def define(self, c: Builder, sample: Wires) -> Outputs:
        # arccos(sqrt(s)) = arccos(2s - 1)/2 spares a square root.
        cosine = copy_aligned(c, sample, len(sample))
        add_constant(c, -1, cosine[-2:])
        arccos = ArcCos(self.precision - 1, self.work_bits)
        doubled, form = c.compute(arccos, x=cosine), arccos.out_format
        add_constant(c, ceil(arccos.error_bound / form.unit), doubled)
        return {"out": doubled[: form.fraction_bits + 1][-self.precision :]}

    def __str__(self) -> str:
        return "arccos(√·)/2π"


class XorsAngle(Function):
    """The sampler in either form: A_RB, its angle into `target`, and both undone."""

    self_inverse = True

    @property
    def _parts(self) -> tuple[Rounding, SampleToAngle]:
        raise NotImplementedError

    def define(self, c: Builder, target: Wires, **source: Wires) -> None:
        beta, to_angle = self._parts
        with c.lend(beta, **source) as sample:
            c.call(XorInto(to_angle), sample=sample, target=target)

    def sample(self, tapes: Sequence[int]) -> list[int]:
        """θ for each tape, by running the gates that decide it."""
        beta, to_angle = self._parts
        return output_of(to_angle, sample=beta.sample(tapes))

    @property
    def notation(self) -> Notation:
        return Notation(gives="θ")

    def __str__(self) -> str:
        return "arccos(√A_RB)/2π"


@frozen(cache_hash=True)
class AngleSampler(XorsAngle):
    """|tape>|y> → |tape>|y ⊕ θ>, with θ = arccos(sqrt(A_RB))/2π floored to `precision` bits.

    Args:
        precision: The fraction bits of the sample and of θ.
        accuracy: As in `RoundedBeta`.
        alpha: α.

    Registers:
        tape: Random bits, as in `RoundedBeta`.
        target: y.

    References:
        Batra, Chen, Jain and Zhang, section 4.1.
    """

    precision: int = size(symbolic=True)
    accuracy: int = size(symbolic=True)
    alpha: int = size(symbolic=True)
    stage = "sampler"
    part_names = ("sampler",)

    @property
    def widths(self) -> Widths:
        return Widths.of(self.precision, self.accuracy)

    @property
    def _parts(self) -> tuple[RoundedBeta, SampleToAngle]:
        beta = RoundedBeta(self.precision, self.accuracy, self.alpha)
        return beta, SampleToAngle(self.precision, self.widths.uniform_bits)

    def inputs(self) -> Mapping[str, int]:
        return {"tape": self.widths.tape_bits, "target": self.precision}

    def act(self, **columns: Sequence[int]) -> Columns:
        return xor_columns(columns, self.sample(columns["tape"]))


SAMPLER_PARTS = (
    AngleSampler,
    RoundedBeta,
    BetaSample,
    TrialPair,
    GaussianPair,
    GammaTrial,
    GammaRatio,
    SampleToAngle,
)
