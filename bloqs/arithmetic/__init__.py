"""Reversible fixed-point arithmetic at any width. See docs/arithmetic.md."""

import sys

from bloqs.arithmetic.dedicated.arccos import ArcCos
from bloqs.arithmetic.dedicated.sine_cosine import SinCos
from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.formulas import compile_function
from bloqs.arithmetic.formulas.add_into import AddInto
from bloqs.arithmetic.formulas.typed import Typed
from bloqs.arithmetic.kernels.divide import Divide
from bloqs.arithmetic.kernels.logarithm import Log
from bloqs.arithmetic.kernels.square_root import SquareRoot
from bloqs.arithmetic.unitaries.compiled import compile_phase, compile_rotation
from bloqs.arithmetic.unitaries.sharing import share_gradient
from bloqs.arithmetic.unitaries.states import compile_state
from bloqs.arithmetic.words.add import Add, AddOrSubtract, ControlledAdd
from bloqs.arithmetic.words.compare import AllEqual, LessThan
from bloqs.arithmetic.words.lookup import Lookup
from bloqs.arithmetic.words.multiply import Multiply, Square
from bloqs.arithmetic.words.select import Select, SwapIf
from bloqs.compiler.forms import XorInto

__all__ = [
    "Add",
    "AddInto",
    "AddOrSubtract",
    "AllEqual",
    "ArcCos",
    "ControlledAdd",
    "Divide",
    "Format",
    "LessThan",
    "Log",
    "Lookup",
    "Multiply",
    "Select",
    "SinCos",
    "Square",
    "SquareRoot",
    "SwapIf",
    "Typed",
    "XorInto",
    "compile_function",
    "compile_phase",
    "compile_rotation",
    "compile_state",
    "share_gradient",
]

# Pickles and programs from earlier releases name the modules that these classes had then.
_FORMER_MODULES = {
    "add": Add,
    "add_into": AddInto,
    "arccos": ArcCos,
    "compare": LessThan,
    "divide": Divide,
    "functions": compile_function,
    "functions.compiled": compile_function,
    "logarithm": Log,
    "lookup": Lookup,
    "multiply": Multiply,
    "select": Select,
    "sine_cosine": SinCos,
    "square_root": SquareRoot,
    "typed": Typed,
}
sys.modules |= {
    f"{__name__}.{old}": sys.modules[new.__module__] for old, new in _FORMER_MODULES.items()
}
