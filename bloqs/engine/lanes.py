"""The compiled loops of `BitSlices`, on an array of words indexed by block, qubit and word."""

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bloqs.engine.gates import Kind
from bloqs.engine.jit import compiled
from bloqs.limits import LANES

WORDS = LANES // 64
# A row's -1, read as unsigned.
_UNUSED = 2**32 - 1


@intrinsic
def _toggle(_, block, target, first, second, mask, flip):  # type: ignore[no-untyped-def]
    """target ^= (first & second & mask) ^ flip, in all lanes of the block at an address.

    Returns whether any lane of the target is then set. Numba makes no vector code of this itself.
    """

    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        vector = ir.VectorType(ir.IntType(64), WORDS)
        base = builder.inttoptr(arguments[0], vector.as_pointer())
        places = [builder.gep(base, [qubit]) for qubit in arguments[1:4]]
        old, left, right = (builder.load(place, align=8) for place in places)
        masks, flips = (ir.Constant(vector, [n.literal_value] * WORDS) for n in (mask, flip))
        product = builder.and_(builder.and_(left, right), masks)
        new = builder.xor(old, builder.xor(product, flips))
        builder.store(new, places[0], align=8)
        lanes = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(new, lanes), lanes(0))

    if not isinstance(mask, types.IntegerLiteral) or not isinstance(flip, types.IntegerLiteral):
        return None
    return types.boolean(*[types.uint64] * 4, mask, flip), generate


@compiled
def _noise(number):  # type: ignore[no-untyped-def]
    """SplitMix64's output for a counter."""
    word = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@compiled
def permute(gates, words, seed, shared):  # type: ignore[no-untyped-def]
    """Returns the index of the first row that is no permutation or meets a dirty qubit.

    The last row of `words` gathers the signs. Outcomes are drawn from `seed`: one for each lane,
    or one for all if they are `shared`.
    """
    rows, stop, sign = gates.reshape(-1), len(gates), np.uint64(words.shape[1] - 1)
    for number in range(len(words)):
        block = words.ctypes.data + np.uint64(number * words.strides[0])
        for index in range(stop):
            at = np.uint64(4 * index)
            kind, a = rows[at], rows[at + np.uint64(1)]
            b, c = rows[at + np.uint64(2)], rows[at + np.uint64(3)]
            # Tests for equality would compile to a jump table, which is nearly twice as slow.
            if kind <= Kind.CX:
                _toggle(block, b, a, a, -1, 0)
            elif kind <= Kind.CCX and c != _UNUSED:
                if _toggle(block, c, a, b, -1, 0) and kind == Kind.UNAND:
                    return index
            elif kind <= Kind.X:
                _toggle(block, a, a, a, 0, -1)
            elif kind <= Kind.CSWAP:
                _toggle(block, b, c, c, -1, 0)
                _toggle(block, c, a, b, -1, 0)
                _toggle(block, b, c, c, -1, 0)
            elif kind <= Kind.FREE:
                if _toggle(block, a, a, a, 0, 0):
                    return index
            elif kind > Kind.CZ_IF:
                stop = index
                break
            elif kind >= Kind.CZ_IF:
                for word in range(WORDS):
                    both = words[number, a, word] & words[number, b, word]
                    words[number, sign, word] ^= both & words[number, c, word]
            elif kind >= Kind.Z_IF:
                _toggle(block, sign, a, b, -1, 0)
            else:
                for word in range(WORDS):
                    drawn = _noise(seed + index + (0 if shared else number * WORDS + word << 32))
                    words[number, b, word] = -(drawn & np.uint64(1)) if shared else drawn
                _toggle(block, sign, a, b, -1, 0)
                _toggle(block, a, a, a, -1, 0)
    return stop


@compiled
def varies(words):  # type: ignore[no-untyped-def]
    varies = np.zeros(words.shape[1], np.bool_)
    for block in range(len(words)):
        for qubit in range(len(varies)):
            first_everywhere = -(words[0, qubit, 0] & np.uint64(1))
            for word in range(WORDS):
                varies[qubit] |= words[block, qubit, word] != first_everywhere
    return varies


@compiled
def changed(words, earlier):  # type: ignore[no-untyped-def]
    differs = np.zeros(words.shape[1], np.bool_)
    for block in range(len(words)):
        for qubit in range(len(differs)):
            for word in range(WORDS):
                differs[qubit] |= words[block, qubit, word] != earlier[block, qubit, word]
    return differs


@compiled
def _transpose(tiles):  # type: ignore[no-untyped-def]
    """Transposes each run of 64 words as a matrix of bits, by swapping ever smaller corners."""
    for tile in range(0, len(tiles), 64):
        half, mask = 32, np.uint64(0xFFFFFFFF)
        while half:
            shift = np.uint64(half)
            for pair in range(32):
                low = np.uint64(tile + pair + (pair & -half))
                change = (tiles[low] >> shift ^ tiles[low + shift]) & mask
                tiles[low] ^= change << shift
                tiles[low + shift] ^= change
            half >>= 1
            mask ^= mask << np.uint64(half)


@compiled
def pack(words, qubits):  # type: ignore[no-untyped-def]
    values = np.zeros(len(words) * LANES, np.uint64)
    for block in range(len(words)):
        for row, qubit in enumerate(qubits):
            for word in range(WORDS):
                values[block * LANES + 64 * word + row] = words[block, qubit, word]
    _transpose(values)
    return values


@compiled
def unpack(words, qubits, values):  # type: ignore[no-untyped-def]
    _transpose(values)
    for block in range(len(words)):
        for row, qubit in enumerate(qubits):
            for word in range(WORDS):
                words[block, qubit, word] = values[block * LANES + 64 * word + row]


@compiled
def weighted_sums(words, qubits, weights):  # type: ignore[no-untyped-def]
    sums = np.zeros(len(words) * LANES, np.uint64)
    for block in range(len(words)):
        for row, qubit in enumerate(qubits):
            for word in range(WORDS):
                bits, weight = words[block, qubit, word], weights[row]
                start = np.uint64(block * LANES + 64 * word)
                for lane in range(64):
                    bit = bits >> np.uint64(lane) & np.uint64(1)
                    sums[start + np.uint64(lane)] += weight & -bit
    return sums
