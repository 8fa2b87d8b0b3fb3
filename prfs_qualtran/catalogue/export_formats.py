"""The export formats, kept apart from their writers so that the command's help loads quickly."""

# These hold every gate, and so the key.
GATE_FORMATS = ("qasm", "cirq")
FORMATS = (*GATE_FORMATS, "qref", "logical-counts")
DEPTHS = ("gate", "level", "state")
DEFAULT_MAX_BYTES = 1 << 31
