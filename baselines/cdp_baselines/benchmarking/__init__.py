"""Runs policies on graphs, in parallel, and keeps each result as it comes."""
