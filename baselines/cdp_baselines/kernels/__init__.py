"""Compiled loops over flat arrays. Internal: they trust their arguments, so callers validate."""
