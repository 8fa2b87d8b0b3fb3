"""A_B3 and A_RB: a rounded sample of Beta(α, α), from two Gamma samples."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from attrs import frozen

from bloqs.arithmetic.fixed_point import copy_aligned
from bloqs.arithmetic.kernels.divide import Divide
from bloqs.arithmetic.words.add import add, add_constant
from bloqs.arithmetic.words.select import masked
from bloqs.compiler import Builder, Circuit, Columns, Function, LibraryCircuit, Outputs, Wires, size
from bloqs.engine.classical import output_of, read_after
from bloqs.engine.gates import CCX, CX, X
from bloqs.oracles.windows import Windows, joined, total_bits, wires_at
from bloqs.samplers.gamma import GammaTrial, GammaValue
from bloqs.samplers.gaussian import GaussianPair
from bloqs.samplers.widths import Widths

_BOTH_FOUND = 0b11


def _winner_registers(widths: Widths) -> dict[str, int]:
    """Whether each side has accepted a trial yet, and the Gaussian of its first."""
    bits = widths.gaussian_format.bits
    return {"found": 2, "a": bits, "b": bits}


def is_first(c: Builder, accepted: int, found: int) -> int:
    """A new qubit that says whether this trial is the first that its side accepts."""
    with c.within(lambda: c.gate(X, found)):
        return c.logical_and(accepted, found)


def keep_winner(c: Builder, first: int, found: int, value: Wires, winner: Wires) -> None:
    c.each(CCX, [first] * len(value), value, winner)
    c.gate(CX, first, found)


def until_both_found(
    pairs: Iterable[tuple[Circuit, Windows]],
    registers: Iterable[str],
    tapes: Sequence[int],
    tape_bits: int,
) -> Columns:
    """The winners' `registers`, from the gates of each pair on the tapes that still wait for it."""
    winners = {name: [0] * len(tapes) for name in registers}
    for pair, windows in pairs:
        waiting = [i for i, found in enumerate(winners["found"]) if found != _BOTH_FOUND]
        if not waiting:
            break
        columns = {name: [column[i] for i in waiting] for name, column in winners.items()}
        for name, two in _fields_of_pair(windows):
            columns[name] = [_fields(tapes[i], tape_bits, two) for i in waiting]
        for name, values in read_after(pair, list(winners), columns).items():
            for i, value in zip(waiting, values, strict=True):
                winners[name][i] = value
    return winners


def _fields(tape: int, tape_bits: int, windows: Windows) -> int:
    fields = (tape >> (tape_bits - start - bits) & ((1 << bits) - 1) for start, bits in windows)
    return joined(fields, windows)


def pair_registers(tape: Wires, windows: Windows) -> dict[str, Wires]:
    """The wires of X ‖ Y and of the two u, from the four windows of a pair."""
    registers: dict[str, Wires] = {}
    for name, two in _fields_of_pair(windows):
        # Fields that adjoin stay one slice, which is far quicker on a tape of millions of wires.
        if sum(two[0]) == two[1][0]:
            registers[name] = wires_at(tape, two[0][0], total_bits(two))
        else:
            registers[name] = [*wires_at(tape, *two[1]), *wires_at(tape, *two[0])]
    return registers


def _fields_of_pair(windows: Windows) -> Iterable[tuple[str, Windows]]:
    return ("seeds", windows[:2]), ("uniforms", windows[2:])


@frozen(cache_hash=True)
class TrialPair(LibraryCircuit):
    """One trial for each side. It is undone at once, so that only two qubits of junk remain."""

    trials: int
    alpha: int
    part_names = ("trial",)
    changed_registers = ("found", "a", "b")

    def inputs(self) -> Mapping[str, int]:
        widths = Widths(self.trials)
        tape = {"seeds": 2 * widths.seed_bits, "uniforms": 2 * widths.uniform_bits}
        return tape | _winner_registers(widths)

    def define(
        self, c: Builder, seeds: Wires, uniforms: Wires, found: Wires, a: Wires, b: Wires
    ) -> Outputs:
        half = len(uniforms) // 2
        with c.within(lambda: c.call(GaussianPair(self.trials), seeds=seeds)) as gaussians:
            self._keep_if_first(c, gaussians["first"], uniforms[half:], found[0], a)
            self._keep_if_first(c, gaussians["second"], uniforms[:half], found[1], b)
        return {}

    def _keep_if_first(self, c: Builder, x: Wires, u: Wires, found: int, winner: Wires) -> None:
        trial = GammaTrial(self.trials, self.alpha)
        with c.lend(trial, x=x, u=u) as accepted:
            first = is_first(c, accepted[0], found)
        keep_winner(c, first, found, x, winner)

    def __str__(self) -> str:
        return "TrialPair"


@frozen(cache_hash=True)
class RoundHalfUp(Function):
    """Creates `out`, x in [0, 1] rounded half up from `bits` fraction bits to `precision`."""

    bits: int
    precision: int
    stage = "sampler"

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits + 1}

    def define(self, c: Builder, x: Wires) -> Outputs:
        kept = copy_aligned(c, x, self.precision + 2, self.precision + 1 - self.bits)
        add_constant(c, 1, kept)
        return {"out": kept[1:]}

    def __str__(self) -> str:
        return f"Round({self.precision})"


@frozen(cache_hash=True)
class GammaRatio(Function):
    """Creates `out`, a/(a+b) of the two winners rounded half up, or 1/2 if one is missing."""

    widths: Widths
    alpha: int
    part_names = ("ratio",)

    def inputs(self) -> Mapping[str, int]:
        return _winner_registers(self.widths)

    def define(self, c: Builder, found: Wires, a: Wires, b: Wires) -> Outputs:
        value, bits = GammaValue(self.widths, self.alpha), self.widths.trials
        part, total = ([*c.compute(value, x=x), *c.allocate(1)] for x in (a, b))
        add(c, part, total)
        # The division floors exactly, so one bit beyond the rounding decides it.
        quotient = c.compute(Divide(len(total), bits + 1), a=part, b=total)
        rounded = c.compute(RoundHalfUp(bits + 1, bits), x=quotient)
        both = c.logical_and(*found)
        out = masked(c, both, rounded)
        c.gate(X, both)
        c.gate(CX, both, out[-2])
        return {"out": out}

    def __str__(self) -> str:
        return "a/(a+b)"


@frozen(cache_hash=True)
class BetaSample(Function):
    """A_B3: creates `out`, a rounded sample of Beta(α, α), from two Gamma samples.

    Args:
        trials: q, the trials for each Gamma sample.
        alpha: α.

    Registers:
        tape: The random bits X_1 Y_1 … X_q Y_q, and then u_1 … u_2q.
        out: A number in [0, 1], with q fraction bits.
        junk: What the adjoint takes back.

    References:
        Batra, Chen, Jain and Zhang, appendix G.
    """

    trials: int = size()
    alpha: int = size()
    part_names = ("A_B3",)

    def inputs(self) -> Mapping[str, int]:
        return {"tape": Widths(self.trials).tape_bits}

    @property
    def _ratio(self) -> GammaRatio:
        return GammaRatio(Widths(self.trials), self.alpha)

    def _pairs(self) -> Iterator[tuple[TrialPair, Windows]]:
        widths, pair = Widths(self.trials), TrialPair(self.trials, self.alpha)
        for index in range(self.trials):
            yield pair, widths.trial_windows(index, widths.seed_bits, widths.uniform_bits)

    def define(self, c: Builder, tape: Wires) -> Outputs:
        winners = {name: c.allocate(bits) for name, bits in self._ratio.inputs().items()}
        for pair, windows in self._pairs():
            c.call(pair, **pair_registers(tape, windows), **winners)
        return {"out": c.compute(self._ratio, **winners)}

    def sample(self, tapes: Sequence[int]) -> list[int]:
        """`out` by the same gates, but without the trials that come too late to change it."""
        bits = Widths(self.trials).tape_bits
        winners = until_both_found(self._pairs(), self._ratio.inputs(), tapes, bits)
        return output_of(self._ratio, **winners)

    def __str__(self) -> str:
        return "A_B3"


def rounding(bits: int, precision: int) -> RoundHalfUp | None:
    return RoundHalfUp(bits, precision) if bits > precision else None


class Rounding(Function):
    """A_RB in either form: the sample of `_finer`, rounded again if it has bits to spare."""

    @property
    def _finer(self) -> Any:
        raise NotImplementedError

    @property
    def _rounding(self) -> RoundHalfUp | None:
        raise NotImplementedError

    def define(self, c: Builder, **source: Wires) -> Outputs:
        sample = c.compute(self._finer, **source)
        return {"out": c.compute(self._rounding, x=sample) if self._rounding else sample}

    def sample(self, tapes: Sequence[int]) -> list[int]:
        samples = self._finer.sample(tapes)
        return output_of(self._rounding, x=samples) if self._rounding else samples

    def __str__(self) -> str:
        return "A_RB"


@frozen(cache_hash=True)
class RoundedBeta(Rounding):
    """A_RB: creates `out`, a sample within 2^-accuracy of the rounded Beta(α, α).

    Args:
        precision: The fraction bits of the sample.
        accuracy: It bounds the statistical distance on a uniform tape.
        alpha: α.

    Registers:
        tape: Random bits, as in `BetaSample`.
        out: A number in [0, 1].
        junk: What the adjoint takes back.

    References:
        Batra, Chen, Jain and Zhang, appendix G.
    """

    precision: int = size()
    accuracy: int = size()
    alpha: int = size()
    part_names = ("A_RB",)

    @property
    def _finer(self) -> BetaSample:
        return BetaSample(Widths.of(self.precision, self.accuracy).trials, self.alpha)

    @property
    def _rounding(self) -> RoundHalfUp | None:
        return rounding(self._finer.trials, self.precision)

    def inputs(self) -> Mapping[str, int]:
        return self._finer.inputs()
