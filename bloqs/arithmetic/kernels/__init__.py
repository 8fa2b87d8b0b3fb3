"""Functions with a circuit of their own at any width, which the formula compiler builds on."""
