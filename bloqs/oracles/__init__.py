"""The function f, as circuits. See docs/oracles.md."""

from bloqs.oracles.black_box import BlackBox
from bloqs.oracles.calls import OracleCall, OracleCallWithInput
from bloqs.oracles.chacha20 import ChaCha20
from bloqs.oracles.shake256 import Shake256
from bloqs.oracles.table import KeyedTable, Table

__all__ = [
    "BlackBox",
    "ChaCha20",
    "KeyedTable",
    "OracleCall",
    "OracleCallWithInput",
    "Shake256",
    "Table",
]
