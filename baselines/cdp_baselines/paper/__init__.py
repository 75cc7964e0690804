"""The paper's methods: Algorithm 1, the sorts, IntSort and AdaSub."""

PAPER_HEURISTICS = ("greedy", "opsort", "pesort", "intsort", "adasub")
