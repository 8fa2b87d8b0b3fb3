"""Schemes whose attacker has to make a state that `Verify` accepts."""

from collections.abc import Mapping
from fractions import Fraction

from attrs import frozen

from bloqs.compiler import Circuit
from bloqs.protocols.scheme import Bounds, Scheme, Turn, checked_bits
from bloqs.protocols.state_tests import Verify


def _forgery_bounds(against_haar: Fraction, distance: Fraction, queries: int) -> Bounds:
    # The SWAP test loses twice the distance, and the verifier's own synthesis once more.
    return Bounds(attack=against_haar + 3 * distance, error=(2 * distance / queries) ** 2)


@frozen
class Money(Scheme):
    """Private-key money: every note is the key's state, and the bank verifies it.

    Args:
        generator: One with no register `x` that is not heralded.

    References:
        After Ji, Liu and Song (2018). The bounds are ours: docs/protocols.md.
    """

    game = "The attacker gets one note a use, and must hand in one note more, all of which pass."

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if bits := self._core.x_bits:
            raise ValueError(
                f"Money has one state for all notes, and {self.generator} has an input of "
                f"m = {bits} bits: use m = 0"
            )

    def mint(self) -> Circuit:
        """Makes a note in `state`."""
        return self.generator

    def verify(self) -> Circuit:
        """Flips `accepted` for a good note, and leaves it in `state` to be spent again."""
        return Verify(self.generator)

    def turns(self) -> Mapping[str, Turn]:
        return {"mint": Turn("bank", self.mint()), "verify": Turn("bank", self.verify())}

    @staticmethod
    def queries(uses: int) -> int:
        return 2 * uses + 1

    @staticmethod
    def bounds_at(n: int, m: int, uses: int, distance: Fraction) -> Bounds:
        cloning = Fraction(uses + 1, 2**n + uses)
        return _forgery_bounds(cloning, distance, Money.queries(uses))


@frozen
class Mac(Scheme):
    """Message authentication: the tag of a classical message x is the state ψ_x.

    Args:
        generator: One whose register `x` is as long as a message, and that is not heralded.

    References:
        A standard use of a PRFS. The bounds are ours: docs/protocols.md.
    """

    game = "The attacker gets the tag of one message of its choice a use, and must tag a new one."
    least_input_bits, input_use = 1, "the message"

    def tag(self, message: int) -> Circuit:
        """Makes the tag in `state`."""
        return self._state_for(checked_bits("message", message, self._core.m))

    def verify(self, message: int) -> Circuit:
        """Flips `accepted` for a good tag in `state`, which it uses up."""
        return self._test_for(checked_bits("message", message, self._core.m))

    def turns(self) -> Mapping[str, Turn]:
        return {"tag": Turn("sender", self.tag(0)), "verify": Turn("receiver", self.verify(0))}

    @staticmethod
    def queries(uses: int) -> int:
        return uses + 1

    @staticmethod
    def bounds_at(n: int, m: int, uses: int, distance: Fraction) -> Bounds:
        return _forgery_bounds(Fraction(1, 2**n), distance, Mac.queries(uses))
