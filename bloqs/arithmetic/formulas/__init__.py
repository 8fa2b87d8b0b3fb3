"""The function compiler: from a formula to a circuit with a proved error."""

from bloqs.arithmetic.formulas.compiled import CompiledFunction, Method, compile_function

__all__ = ["CompiledFunction", "Method", "compile_function"]
