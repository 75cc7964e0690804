"""The compiled loops that count and sample paths and cuts."""
