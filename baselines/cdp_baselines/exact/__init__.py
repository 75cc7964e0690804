"""Exact methods: Algorithm 1 as printed, and branch and bound."""
