"""Checks of the plain numbers that users pass in."""

import math
from numbers import Integral, Real


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int, or say why it is no count."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def check_positive(name: str, value: object) -> float:
    """Return `value` as a float, or say why it is not positive and finite."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def most_tests(max_tests: int | None, num_edges: int) -> int:
    """The most tests that an episode can have; no limit is the same as one test an edge."""
    return num_edges if max_tests is None else min(check_count("max_tests", max_tests), num_edges)
