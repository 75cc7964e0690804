"""This project's own heuristics, and LazySP."""
