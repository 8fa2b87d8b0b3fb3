"""The gate engine as a Cirq simulator."""

from prfs_qualtran.gate_simulator.simulator import GateSimulator, GateSimulatorResult

__all__ = ["GateSimulator", "GateSimulatorResult"]
