"""Piecewise polynomials on unequal segments, and their evaluation into a new register."""

from bloqs.arithmetic.piecewise.cells import Analytic, NoFit, Problem
from bloqs.arithmetic.piecewise.fit import fit
from bloqs.arithmetic.piecewise.polynomial import PiecewisePolynomial

__all__ = ["Analytic", "NoFit", "PiecewisePolynomial", "Problem", "fit"]
