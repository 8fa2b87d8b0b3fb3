"""Schemes that hide a bit, since one copy of a random state looks maximally mixed."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from attrs import frozen

from bloqs.compiler import CX, CZ, Builder, Circuit, H, Wires
from bloqs.protocols.scheme import Bounds, Run, Scheme, Turn, checked_bits
from bloqs.protocols.state_tests import Passing, Verify


def _repeat_chance(draws: int, bits: int) -> Fraction:
    """At least the chance that two of so many random words are equal."""
    return Fraction(draws * (draws - 1), 2 ** (bits + 1))


@frozen
class BitEncryption(Scheme):
    """Secret-key encryption of a bit b: a random nonce r, and the state for the input 2r + b.

    Args:
        generator: One whose register `x` is a bit longer than a nonce, and that is not heralded.

    References:
        After Ananth, Qian and Yuen (2022). The bounds are ours: docs/protocols.md.
    """

    game = "The attacker sees one ciphertext a use, and must tell two lists of bits apart."
    least_input_bits, input_use = 2, "a nonce and the bit"

    def encrypt(self, nonce: int, bit: int) -> Circuit:
        """Makes `state`, to be sent with the nonce. Draw its m - 1 bits afresh for each call."""
        return self._state_for(self._input(nonce, bit))

    def decrypt(self, nonce: int) -> Circuit:
        """Flips `accepted` if the bit is 0, and uses up `state`."""
        return self._test_for(self._input(nonce, 0))

    def _input(self, nonce: int, bit: int) -> int:
        return 2 * checked_bits("nonce", nonce, self._core.m - 1) + checked_bits("bit", bit, 1)

    def turns(self) -> Mapping[str, Turn]:
        return {
            "encrypt": Turn("sender", self.encrypt(0, 0)),
            "decrypt": Turn("receiver", self.decrypt(0)),
        }

    @staticmethod
    def bounds_at(n: int, m: int, uses: int, distance: Fraction) -> Bounds:
        return Bounds(
            attack=_repeat_chance(uses, m - 1) + 2 * distance,
            error=Fraction(1, 2**n) + 3 * distance,
        )


@frozen(cache_hash=True)
class UniformInput(Passing):
    """Hadamards on `x`."""

    m: int

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.m}

    def define(self, c: Builder, x: Wires) -> None:
        c.each(H, x)

    def __str__(self) -> str:
        return "H"


@frozen(cache_hash=True)
class PublicEncrypt(Passing):
    """Copies `x` into `measured`. For the bit 1, `coins` then apply a random Pauli to `state`."""

    n: int
    m: int
    bit: int

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.m, "state": self.n, "measured": self.m, "coins": 2 * self.n}

    def define(self, c: Builder, x: Wires, state: Wires, measured: Wires, coins: Wires) -> None:
        c.each(CX, x, measured)
        c.each(H, coins)
        if self.bit:
            c.each(CX, coins[: self.n], state)
            c.each(CZ, coins[self.n :], state)

    def __str__(self) -> str:
        return f"Encrypt({self.bit})"


@frozen
class PublicKeyEncryption(Scheme):
    """Encryption of a bit with one copy of a public key, the uniform superposition of |x>|ψ_x>.

    The sender measures x, and sends it with ψ_x for 0, or with a maximally mixed state for 1.

    Args:
        generator: One with a register `x` that is not heralded.

    References:
        After Barooti and others, arXiv:2306.07698. The bounds are ours: docs/protocols.md.
    """

    game = (
        "The attacker gets one public key or the ciphertext made from it a use, and must tell two "
        "lists of bits apart. Public keys reach the senders unaltered."
    )
    least_input_bits, input_use = 1, "a superposition of inputs"
    has_quantum_inputs = True

    def public_key(self) -> Circuit:
        """Makes one copy in `x` and `state`."""
        return Run("PublicKey", (UniformInput(self._core.m), self.generator))

    def encrypt(self, bit: int) -> Circuit:
        """Makes a public key a ciphertext. `measured` and `coins` start at 0, and stay secret."""
        return PublicEncrypt(self._core.n, self._core.m, checked_bits("bit", bit, 1))

    def decrypt(self, x: int | None = None) -> Circuit:
        """Flips `accepted` if the bit is 0, and uses up `state`. If None, `x` is a register."""
        if x is None:
            return Verify(self.generator, keeps_state=False)
        return self._test_for(checked_bits("x", x, self._core.m))

    def turns(self) -> Mapping[str, Turn]:
        return {
            "public_key": Turn("receiver", self.public_key()),
            "encrypt": Turn("sender", self.encrypt(1)),
            "decrypt": Turn("receiver", self.decrypt(0)),
        }

    def _honest_steps(self) -> Sequence[Circuit]:
        return self.public_key(), self.encrypt(0), self.decrypt()

    @staticmethod
    def bounds_at(n: int, m: int, uses: int, distance: Fraction) -> Bounds:
        return Bounds(
            attack=_repeat_chance(uses, m) + 2 * distance, error=Fraction(1, 2**n) + distance
        )
