"""Formats that have a grammar of their own, a module for each."""
