"""Rebuilding the evaluation sets: `python -m benchmarks.recipes.NAME CLONE OUT`."""
