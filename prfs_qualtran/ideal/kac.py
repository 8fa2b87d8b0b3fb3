"""The `kac` construction: a walk that turns pairs of amplitudes."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from prfs_qualtran.ideal.streams import FURTHEST_SEARCH, Stream, oracle_input, read_bits, read_bytes
from prfs_qualtran.instance import Instance

_MOST_MASK_BITS = 32 * FURTHEST_SEARCH


class Walk:
    """The walks of one f, in the mpmath context `mp`."""

    def __init__(self, mp: Any, instance: Instance, stream: Stream) -> None:
        self._mp, self._n, self._stream = mp, instance.n, stream
        steps = 1
        while 3**steps < 2 ** (steps + instance.n + 2 * instance.lam + 5):
            steps += 1
        self._bits = -(-instance.lam // 2) + 20
        self._stride_bytes = 64 * -(-4 * self._bits // 512)
        self.masks = self._masks(steps)

    def _masks(self, steps: int) -> list[int]:
        n, words = self._n, steps
        while words * n <= _MOST_MASK_BITS:
            digits = f"{read_bits(self._stream, 0, words * n):0{words * n}b}"
            masks = [mask for at in range(words) if (mask := int(digits[at * n : at * n + n], 2))]
            if len(masks) >= steps:
                return masks[:steps]
            words *= 2
        raise ValueError(f"f(0) lacks {steps} words of {n} bits that are not zero")

    def pair(self, step: int, z: int) -> tuple[int, int]:
        """The member of z's pair that has 0 at the pivot, and the same without that bit."""
        first, pivot = min(z, z ^ self.masks[step]), self.masks[step].bit_length() - 1
        return first, (first >> pivot + 1 << pivot) + first % (1 << pivot)

    def tape(self, x: int, y: int, steps: int) -> bytes:
        """What the first `steps` steps read for the pair y."""
        v = oracle_input(self._n, x, self._n - 1, y)
        return read_bytes(self._stream, v, steps * self._stride_bytes)

    def matrix(self, step: int, tape: bytes) -> list[list[Any]]:
        mp, w, stride = self._mp, self._bits, self._stride_bytes
        word = int.from_bytes(tape[step * stride : (step + 1) * stride]) >> 8 * stride - 4 * w
        phases, u = divmod(word, 1 << 2 * w)
        alpha, beta = (mp.expjpi(mp.ldexp(turn, 1 - w)) for turn in divmod(phases, 1 << w))
        cos, sin = (mp.sqrt(mp.ldexp(part, -2 * w)) for part in (u, (1 << 2 * w) - u))
        return [[cos * alpha, -sin * beta], [sin * alpha, cos * beta]]

    def phase(self, x: int, z: int) -> Any:
        turn = read_bits(self._stream, oracle_input(self._n, x, self._n, z), self._bits)
        return self._mp.expjpi(self._mp.ldexp(turn, 1 - self._bits))


def kac_state(
    mp: Any,
    instance: Instance,
    stream: Stream,
    x: int,
    on_node: Callable[[], object],
    start: Sequence[complex] | None = None,
) -> list[Any]:
    walk, size = Walk(mp, instance, stream), 1 << instance.n
    state = list(map(mp.mpc, [1] + [0] * (size - 1) if start is None else start))
    tape = cache(lambda y: walk.tape(x, y, len(walk.masks)))
    for step, mask in enumerate(walk.masks):
        for z in range(size):
            first, y = walk.pair(step, z)
            if z == first:
                before = state[z], state[z ^ mask]
                state[z], state[z ^ mask] = (
                    mp.fdot(row, before) for row in walk.matrix(step, tape(y))
                )
                on_node()
    for z in range(size):
        state[z] *= walk.phase(x, z)
        on_node()
    return state
