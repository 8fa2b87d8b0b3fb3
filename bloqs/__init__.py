"""Qualtran bloqs that decompose to elementary gates, and the compiler they are written in.

The public names are those that `bloqs.arithmetic`, `bloqs.oracles`, `bloqs.protocols`,
`bloqs.samplers` and `bloqs.stages` export.
"""

import os

# Qualtran depends on Microsoft's QDK, which reports usage unless this is set before its import.
os.environ.setdefault("QDK_PYTHON_TELEMETRY", "none")
