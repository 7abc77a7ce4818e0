"""Evaluating and fitting on labelled episodes, beside simple baselines."""
