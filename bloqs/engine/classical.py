"""Runs a classical reversible circuit gate by gate on a batch of inputs."""

from collections.abc import Mapping, Sequence

from qualtran import Side

from bloqs.engine.bitslice import LANES, BitSlices
from bloqs.engine.program import link
from bloqs.engine.record import Columns, Routine
from bloqs.engine.stream import GateStream

# Qubits times inputs in one pass, which bounds the memory for any size of batch.
_BITS_A_PASS = 1 << 27


def run_gates(circuit: Routine, /, **columns: Sequence[int]) -> Columns:
    """Maps a list of unsigned values for each entering register to one for each leaving one."""
    leaving = [port.name for port in circuit.summary.ports if port.side & Side.RIGHT]
    return read_after(circuit, leaving, columns)


def output_of(circuit: Routine, /, **columns: Sequence[int]) -> list[int]:
    """The register `out` alone, which spares reading the junk."""
    return read_after(circuit, ["out"], columns)["out"]


def read_after(
    circuit: Routine, wanted: Sequence[str], columns: Mapping[str, Sequence[int]]
) -> Columns:
    # Linking before the summary is asked for lets the two share their records.
    link(circuit)
    needed = [port.name for port in circuit.summary.ports if port.side & Side.LEFT]
    if missing := [name for name in needed if name not in columns]:
        raise ValueError(f"{circuit} needs values for its register {missing[0]}")
    count = len(next(iter(columns.values()))) if columns else 1
    step = LANES * max(
        1, _BITS_A_PASS // (LANES * max(1, circuit.summary.qubits + circuit.summary.bits))
    )

    results: Columns = {name: [] for name in wanted}
    for start in range(0, count, step):
        stream = GateStream(circuit)
        states = BitSlices(stream.qubit_count + stream.bit_count, min(step, count - start))
        for name, qubits in stream.registers(Side.LEFT).items():
            states.set_integers(qubits, columns[name][start : start + step])
        states.run_classical(stream)
        registers = stream.registers(Side.RIGHT)
        for name in wanted:
            results[name] += states.integers(registers[name])
    return results
