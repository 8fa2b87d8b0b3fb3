"""The compiled loops that make a stream of gates, and that find its depth."""

import numpy as np

from bloqs.engine.gates import FACTS, Kind
from bloqs.engine.jit import compiled
from bloqs.engine.program import ENTERS, LEAVES, Mode

CHUNK = 1 << 15
_MIRRORS = {kind: facts.inverse for kind, facts in FACTS.items() if facts.inverse is not None}
_INVERSE = np.array([_MIRRORS.get(kind, kind) for kind in Kind], np.int32)
OUT_OF_QUBITS = -1
# Slots of the cursor, which lets the loop below resume where the last chunk ended.
DEPTH, _FREE_COUNT, FEWEST_FREE, _OLDEST, _FREE_BITS = range(5)


# Indices are made unsigned, which spares numba's test for a negative one at every access.
_u = np.uint64


@compiled
def unroll(  # type: ignore[no-untyped-def]
    instructions, routines, templates, arguments, port_wires, port_sides,
    stack, frames, free, free_bits, cursor, out, kind_counts, angle_counts, shallow,
):  # fmt: skip
    """Fills `out` and returns its rows. A stack row is (routine, position, frame, backwards).

    It trusts the program, all of whose records have passed the verifier.
    """
    depth, free_count, fewest = cursor[DEPTH], cursor[_FREE_COUNT], cursor[FEWEST_FREE]
    oldest, ring, bits_left = cursor[_OLDEST], len(free) - 1, cursor[_FREE_BITS]
    count, cells = 0, out.reshape(-1)
    while depth >= 0 and count < CHUNK:
        routine, position = _u(stack[_u(depth), 0]), stack[_u(depth), 1]
        frame, backwards = stack[_u(depth), 2], stack[_u(depth), 3]
        first, end = routines[routine, 0], routines[routine, 1]
        if position == end - first:
            depth -= 1
            if depth >= 0:
                # Hand back its qubits. Even an input may have been freed and made anew.
                caller, done, outer = stack[depth, 0], stack[depth, 1], stack[depth, 2]
                call = (
                    routines[caller, 1] - done
                    if stack[depth, 3]
                    else routines[caller, 0] + done - 1
                )
                start, port = instructions[call, 2], routines[routine, 3]
                leaving = ENTERS if backwards else LEAVES
                for i in range(routines[routine, 4]):
                    if port_sides[_u(port + i)] & leaving:
                        qubit = frames[_u(frame + port_wires[_u(port + i)])]
                        frames[_u(outer + arguments[_u(start + i)])] = qubit
            continue
        stack[_u(depth), 1] += 1
        at = _u(end - 1 - position if backwards else first + position)
        mode, target, start = instructions[at, 0], instructions[at, 1], instructions[at, 2]
        if mode != Mode.REPEAT:
            reverse = mode != Mode.SELF_INVERSE and (mode == Mode.BACKWARD) != (backwards == 1)
            inner, port = frame + routines[routine, 2], routines[target, 3]
            for i in range(routines[target, 4]):
                qubit = frames[_u(frame + arguments[_u(start + i)])]
                if port_sides[_u(port + i)] & (LEAVES if reverse else ENTERS):
                    frames[_u(inner + port_wires[_u(port + i)])] = qubit
            depth += 1
            stack[depth, 0], stack[depth, 1] = target, 0
            stack[depth, 2], stack[depth, 3] = inner, reverse
            continue

        # A template is written out one row at a time for all its repeats, so that no inner loop
        # branches on the kind. It never frees before it creates, so creation can go first.
        times, stride, rows = instructions[at, 3], instructions[at, 4], instructions[at, 5]
        lines = rows
        for step in range(rows):
            row = _u(target + step)
            kind = _INVERSE[_u(templates[row, 0])] if backwards else templates[row, 0]
            kind_counts[_u(kind)] += times
            if kind == Kind.AND or kind == Kind.ALLOC:
                if free_count < times:
                    return OUT_OF_QUBITS
                lines -= kind == Kind.ALLOC
                column = start + stride * templates[row, 3 if kind == Kind.AND else 1]
                for i in range(times):
                    place = oldest + i & ring if shallow else free_count - 1 - i
                    frames[_u(frame + arguments[_u(column + i)])] = free[_u(place)]
                oldest += times * shallow
                free_count -= times
                fewest = min(fewest, free_count)
            elif kind == Kind.ERASE:
                if bits_left < times:
                    return OUT_OF_QUBITS
                for i in range(times):
                    bits_left -= 1
                    frames[_u(frame + arguments[_u(start + stride + i)])] = free_bits[bits_left]
            elif kind == Kind.FORGET:
                lines -= 1
                for i in range(times):
                    free_bits[bits_left] = frames[_u(frame + arguments[_u(start + i)])]
                    bits_left += 1
        line = 4 * (count + (times - 1) * lines if backwards else count)
        leap = -4 * lines if backwards else 4 * lines
        count += times * lines
        for step in range(rows):
            row = _u(target + (rows - 1 - step if backwards else step))
            kind = _INVERSE[_u(templates[row, 0])] if backwards else templates[row, 0]
            if kind == Kind.ALLOC or kind == Kind.FORGET:
                continue
            second, third = templates[row, 2], templates[row, 3]
            of_a = start + stride * templates[row, 1]
            of_b, of_c = start + stride * second, start + stride * third
            if second < 0 or kind == Kind.PHASE or kind == Kind.CALLBACK:
                if kind == Kind.PHASE:
                    angle_counts[second] += times
                sign = -third if backwards and second >= 0 else third
                for i in range(times):
                    a, to = frames[_u(frame + arguments[_u(of_a + i)])], line + leap * i
                    cells[_u(to)], cells[_u(to + 1)] = kind, a
                    cells[_u(to + 2)], cells[_u(to + 3)] = second, sign
            elif third < 0:
                for i in range(times):
                    a, to = frames[_u(frame + arguments[_u(of_a + i)])], line + leap * i
                    b = frames[_u(frame + arguments[_u(of_b + i)])]
                    cells[_u(to)], cells[_u(to + 1)] = kind, a
                    cells[_u(to + 2)], cells[_u(to + 3)] = b, -1
            else:
                for i in range(times):
                    a, to = frames[_u(frame + arguments[_u(of_a + i)])], line + leap * i
                    b = frames[_u(frame + arguments[_u(of_b + i)])]
                    c = frames[_u(frame + arguments[_u(of_c + i)])]
                    cells[_u(to)], cells[_u(to + 1)] = kind, a
                    cells[_u(to + 2)], cells[_u(to + 3)] = b, c
            if kind == Kind.UNAND or kind == Kind.FREE or kind == Kind.ERASE:
                column = of_c if kind == Kind.UNAND else of_a
                for i in range(times):
                    place = oldest + free_count + i & ring
                    free[_u(place)] = frames[_u(frame + arguments[_u(column + i)])]
                free_count += times
            line += 4
    cursor[DEPTH], cursor[_FREE_COUNT], cursor[FEWEST_FREE] = depth, free_count, fewest
    cursor[_OLDEST], cursor[_FREE_BITS] = oldest, bits_left
    return count


@compiled
def deepen(gates, depths, declared, arguments):  # type: ignore[no-untyped-def]
    """`depths` holds, for each qubit, the deepest chain that ends on it."""
    waiting = 0
    for row in range(len(gates)):
        kind, a, b, c = gates[row, 0], _u(gates[row, 1]), _u(gates[row, 2]), _u(gates[row, 3])
        # An un-And is a measurement of its target, and a CZ on the other two qubits.
        if kind == Kind.CX or kind == Kind.CZ or kind == Kind.UNAND or kind == Kind.CZ_IF:
            depths[a] = depths[b] = max(depths[a], depths[b])
        elif kind == Kind.AND or kind == Kind.CCX or kind == Kind.CSWAP:
            depths[a] = depths[b] = depths[c] = max(depths[a], depths[b], depths[c]) + 1
        elif kind == Kind.ARGUMENT:
            arguments[waiting] = a
            waiting += 1
        elif kind == Kind.CALLBACK:
            depths[arguments[:waiting]] = depths[arguments[:waiting]].max() + declared[b]
            waiting = 0
