"""Adds a piecewise polynomial to an accumulator, with no register for its value.

docs/arithmetic.md derives the method and its error.
"""

from bloqs.arithmetic.slopes.polynomial import AddPolynomial
from bloqs.arithmetic.slopes.search import Task, search

__all__ = ["AddPolynomial", "Task", "search"]
