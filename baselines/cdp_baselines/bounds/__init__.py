"""Bounds on an optimum that is not solved for: a proved one below, a heuristic above."""
