"""`compile_state`: Hadamards, a flag that is turned by the value, and amplitude amplification."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from attrs import evolve, field, frozen
from flint import arb

from bloqs.arithmetic.amplitudes.amplification import Amplification, fewest_rounds
from bloqs.arithmetic.constants import above, ball, working_precision
from bloqs.arithmetic.fixed_point import Format, bits_for, floor_log2, two_to
from bloqs.arithmetic.formulas.intervals import Enclosures
from bloqs.arithmetic.formulas.nodes import ONE, Node, add, call, joined, mul, number
from bloqs.arithmetic.unitaries.compiled import (
    CompiledUnitary,
    Form,
    allowed_error,
    finished,
    kicks_for,
)
from bloqs.arithmetic.unitaries.kicks import Effect, by_input
from bloqs.arithmetic.unitaries.norms import Bounds, sum_of_squares
from bloqs.arithmetic.unitaries.profiles import Axis, Profile, box_of
from bloqs.arithmetic.words.add import add_constant
from bloqs.compiler import Builder, LibraryCircuit, Wires

_SHARE_OF_NORM = _SHARE_OF_TAILS = Fraction(1, 32)
_MOST_ROUNDS = 4096


@frozen(cache_hash=True)
class _Preparation(LibraryCircuit):
    """Prepares each factor on the low bits of its inputs, and then moves it to where it lies."""

    profile: Profile = field(repr=False)
    factors: tuple[tuple[tuple[Axis, ...], Amplification], ...] = field(repr=False)
    symbolic = False
    changed_registers = ("value", "qubit", "gradient")

    def inputs(self) -> Mapping[str, int]:
        widest = max(part.inputs().get("gradient", 0) for _, part in self.factors)
        return {"value": self.profile.bits, "qubit": 1, "gradient": widest}

    def define(self, c: Builder, value: Wires, qubit: Wires, gradient: Wires) -> None:
        inputs = by_input(self.profile, value)
        for window, part in self.factors:
            low = [wire for axis in window for wire in inputs[axis.name][: axis.form.bits]]
            top = gradient[len(gradient) - part.inputs().get("gradient", 0) :]
            c.call(part, value=low, failed=qubit, gradient=top)
            for axis in window:
                if start := self.profile.formats[axis.name].raw(axis.form.value(0)):
                    zeros = (start & -start).bit_length() - 1
                    add_constant(c, start >> zeros, inputs[axis.name][zeros:])

    def __str__(self) -> str:
        return f"Prepare({self.profile.formula.label})"


class _Scaling(NamedTuple):
    """The flag gets the amplitude scale·v. Doubt about the norm leaves the state `error` off."""

    rounds: int
    scale: Fraction
    error: Fraction


def _scaling(mean_square: Bounds, largest: Fraction, allowed: Fraction) -> _Scaling:
    bits = 2 * bits_for(allowed) + 16
    with working_precision(2 * bits):
        low, high = (ball(end).sqrt() for end in mean_square)
        rms = above(high)
        if largest > rms * _MOST_ROUNDS:
            raise ValueError(
                f"the state's peak is {int(largest / rms):,} times its root mean square, which "
                "takes too many rounds of amplification: narrow the domain to where the state lies"
            )
        least = fewest_rounds(largest / rms)
        # With no round the arcsine is steep, so that a small doubt can be too much.
        for rounds in (least, least + 1):
            wanted = arb.pi() / (4 * rounds + 2)
            scale = min(-above(-wanted.sin() / ball(rms)), 1 / largest)
            unit = two_to(floor_log2(scale) - bits)
            scale = scale // unit * unit
            reached = ball(min(Fraction(1), -above(-low * ball(scale)))).asin()
            if (error := above((2 * rounds + 1) * (wanted - reached))) <= allowed:
                return _Scaling(rounds, scale, error)
    raise AssertionError


def _trimmed(profile: Profile, allowed: Fraction, share: Fraction) -> tuple[Profile, Fraction]:
    """Drops tails whose squares sum to at most `allowed`, where that saves an input a bit."""
    axes, dropped, each = list(profile.axes), Fraction(0), allowed / (2 * len(profile.axes))
    with profile.ranges(share) as ranges:

        def mass(place: int, start: int, stop: int) -> Fraction:
            slab = Profile(
                ONE, (*axes[:place], axes[place].cut_to(start, stop), *axes[place + 1 :])
            )
            largest = (
                Enclosures(box_of(slab.axes), ranges)[profile.formula].magnitude
                if slab.points
                else 0
            )
            return slab.points * Fraction(largest) ** 2

        for place, axis in enumerate(profile.axes):
            end = axis.count
            start = _most(end, lambda n: mass(place, 0, n) <= each)  # noqa: B023
            stop = end - _most(end, lambda n: mass(place, end - n, end) <= each)  # noqa: B023
            # A whole power of two needs no comparison.
            if (kept := 1 << (stop - start - 1).bit_length()) < end:
                start = min(start, end - kept)
                dropped += 2 * each
                axes[place] = axis.cut_to(start, start + kept)
    return Profile(profile.formula, tuple(axes)), dropped


def _most(limit: int, holds: Callable[[int], bool]) -> int:
    """A number below `limit` for which it holds, and does not for the next. It holds for 0."""
    low = 0
    while limit - low > 1:
        middle = (low + limit) // 2
        low, limit = (middle, limit) if holds(middle) else (low, middle)
    return low


def _window(axis: Axis) -> Axis:
    """On the fewest bits that number its values."""
    if axis.count == 1 << axis.form.bits:
        return axis
    form = Format(max(1, (axis.count - 1).bit_length()), axis.form.fraction_bits, offset=axis.first)
    return Axis(axis.name, form, axis.first, axis.count)


def _amplifications(
    profile: Profile, error: Fraction
) -> tuple[Profile, list[tuple[Amplification, Fraction]]]:
    """The window, and each way to prepare the state in it, with its error."""
    share = error * _SHARE_OF_NORM / 2
    total = sum_of_squares(profile, share)
    kept, dropped = profile, Fraction(0)
    # A tail is bounded by its length times its peak, so a second cut can go further.
    for _ in range(2):
        kept, lost = _trimmed(kept, total.low * (error * _SHARE_OF_TAILS) ** 2 / 2, share)
        dropped += lost
    # Unit vectors at an angle α ≤ π/2 are at most √2·sin α apart.
    tails = Fraction(3, 2) * error * _SHARE_OF_TAILS if dropped else Fraction(0)
    window = Profile(profile.formula, tuple(map(_window, kept.axes)))
    with window.ranges(share) as ranges:
        largest = ranges[profile.formula].magnitude
    size = 1 << window.bits
    mean_square = Bounds((total.low - dropped) / size, total.high / size)
    rounds, scale, doubt = _scaling(mean_square, largest, error * _SHARE_OF_NORM)
    # Its many digits would fill every label.
    factor = evolve(number(scale), origin=Node("input", value="s"))
    angle = call("asin", joined("mul", [factor, profile.formula]))
    angles = [window.of(angle), window.of(mul(number(2), angle))][: 1 + bool(rounds)]
    effect = Effect.TURN if window.points == size else Effect.TURN_INSIDE
    ways = []
    for turn, *doubles in kicks_for(angles, effect, (error - tails - doubt) / (rounds + 1)):
        double = doubles[0] if doubles else turn
        bound = tails + doubt + turn.error_bound + rounds * double.error_bound
        ways.append((Amplification(turn, double, ("value",), rounds), bound))
    return window, ways


def _factors(node: Node) -> Iterator[Node]:
    if node.kind == "mul":
        for part in node.args:
            yield from _factors(part)
    elif node.kind == "exp":
        yield from (call("exp", term) for term in _terms(node.args[0]))
    else:
        yield node


def _terms(node: Node) -> list[Node]:
    if node.kind == "add":
        return [term for part in node.args for term in _terms(part)]
    varying = [part for part in node.args if part.inputs]
    if node.kind != "mul" or len(varying) != 1:
        return [node]
    constants = [part for part in node.args if not part.inputs]
    return [mul(*constants, term) for term in _terms(varying[0])]


def _separated(profile: Profile) -> list[Profile]:
    """Profiles that share no input, and whose product it is."""
    factors = list(_factors(profile.formula))
    groups = [{axis.leaf} for axis in profile.axes]
    for factor in filter(lambda factor: factor.inputs, factors):
        met = [group for group in groups if not group.isdisjoint(factor.inputs)]
        groups = [group for group in groups if group not in met] + [set().union(*met)]
    if len(groups) == 1:
        return [profile]
    parts = []
    for group in groups:
        # The constants go with the last group, since their sign counts.
        own = [f for f in factors if (f.inputs[0] in group if f.inputs else group is groups[-1])]
        exponents = [factor.args[0] for factor in own if factor.kind == "exp"]
        own = [f for f in own if f.kind != "exp"] + [call("exp", add(*exponents))] * bool(exponents)
        parts.append(Profile(mul(*own), tuple(axis for axis in profile.axes if axis.leaf in group)))
    return parts


def compile_state(
    expression: Any,
    *,
    inputs: Mapping[str, Any],
    domain: Mapping[str, tuple[Any, Any]] | None = None,
    error: Any,
    tables: Mapping[str, Any] | None = None,
    max_qubits: int | None = None,
) -> Any:
    """A bloq that takes all zeros to the state whose amplitudes follow `expression` in `domain`.

    The amplitudes are a positive multiple of the value, and 0 outside the domain.

    Args:
        expression: A real value. It and the others are as for `compile_function`.
        error: The Euclidean distance allowed, with the synthesis of all rotations.

    Registers:
        failed: One qubit after the inputs. It is given at 0, and stays so to within the error.

    References:
        Amplitude amplification is Brassard, Høyer, Mosca and Tapp's, arXiv:quant-ph/0005055. The
        error bound is ours: docs/phases.md.
    """
    profile = Profile.read(expression, inputs, domain, tables, error := allowed_error(error))
    if not profile.axes:
        raise ValueError("inputs is empty, but a state needs a register to be prepared in")
    if "failed" in profile.formats:
        raise ValueError("failed cannot name an input, since that name is taken")
    parts = _separated(profile)
    windows, ways = zip(*(_amplifications(part, error / len(parts)) for part in parts), strict=True)
    forms = []
    # With parities wherever they serve, and with a gradient wherever that does.
    for choice in dict.fromkeys(tuple(way[end] for way in ways) for end in (0, -1)):
        factors = tuple((w.axes, part) for w, (part, _) in zip(windows, choice, strict=True))
        bound = sum((bound for _, bound in choice), Fraction(0))
        forms.append(Form.within(error, _Preparation(profile, factors), bound))
    unitary = CompiledUnitary(profile, f"State({profile.formula.label})", "failed", tuple(forms))
    return finished(unitary, max_qubits)
