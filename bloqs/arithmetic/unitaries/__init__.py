"""Formulas as phases, rotations and prepared states. See docs/phases.md."""
