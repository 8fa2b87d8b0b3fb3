"""Sizes that are needed before any circuit is built. This module imports nothing."""

KEY_BYTES = 32
MAX_TABLE_ADDRESS_BITS = 16
# The basis states that the gate engine runs in one instruction.
LANES = 256
