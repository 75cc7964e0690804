"""Refuses deeply nested brackets before a recursive parser meets them."""

import re
from pathlib import Path

import numpy as np

from cdp_gym.readers.common.text import MAX_NESTING

_CHUNK = 2**22


def too_deep(path: Path) -> ValueError:
    return ValueError(f"{path}: is nested deeper than the limit of {MAX_NESTING} levels")


def check_nesting(path: Path, text: str, escapes: bool) -> None:
    """`escapes` says whether a backslash can hide a quote inside a string."""
    plain = (re.sub(r"\\.", "", text) if escapes else text).encode()
    depth, quotes = 0, 0
    for start in range(0, len(plain), _CHUNK):
        marks = re.sub(rb'[^][{}"]+', b"", plain[start : start + _CHUNK])
        codes = np.frombuffer(marks + b" ", np.uint8)
        counted = quotes + np.cumsum(codes == ord('"'))
        steps = np.isin(codes, list(b"[{")).astype(int) - np.isin(codes, list(b"]}"))
        depths = depth + np.cumsum(steps * (counted % 2 == 0))
        if depths.max() > MAX_NESTING:
            raise too_deep(path)
        depth, quotes = depths[-1], counted[-1]
