"""The paper's methods: Algorithm 1, the sorts, IntSort and AdaSub."""

PAPER_HEURISTICS = ("greedy", "opsort", "pesort", "intsort", "adasub")
"""The names of the paper's five heuristics, for `make_policy` and `benchmark`."""
