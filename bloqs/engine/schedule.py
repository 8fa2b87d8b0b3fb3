"""The Toffoli depth of a circuit, from its gates on the qubits that the stream gives them."""

import numpy as np

from bloqs.engine.record import Routine
from bloqs.engine.stream import GateStream, unroll


def toffoli_depth(circuit: Routine) -> int:
    """The most Toffolis on any chain of gates in which each shares a qubit with the next.

    A call with no gates, such as a black box, counts with all the Toffolis that it declares.
    """
    stream = GateStream(circuit, shallow=True)
    declared = np.array([call.summary.tally.toffoli for call in stream.program.callbacks], np.int64)
    depths = np.zeros(stream.qubit_count, np.int64)
    arguments = np.zeros(stream.program.longest_instruction, np.int32)
    for chunk in stream:
        unroll.deepen(chunk, depths, declared, arguments)
    return int(depths.max(initial=0))
