"""The table "What the arithmetic promises" of docs/lean.md, in units of the last place.

One set of tests holds the circuits to these, and another holds the proof to them.
"""

LOG = 2
ROOT = ROTATION = FLOOR = 1
W = 1
COMPARISON = 2
CUBE = 4
