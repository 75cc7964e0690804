"""The words by which people record that a link is up or down."""

import re
from functools import lru_cache
from typing import Any

from cdp_gym.state import ABSENT, PRESENT, UNTESTED

# "open" and "closed" are left out, as they mean opposite things on a road and in a switch.
_WORDS = {
    word: value
    for value, words in (
        (PRESENT, "1 true yes y up present ok works working"),
        (ABSENT, "0 false no n down absent failed broken out"),
        (UNTESTED, "2 ? na n/a nan untested unknown"),
    )
    for word in words.split()
} | {"": UNTESTED}


@lru_cache(maxsize=1024)
def cell_value(cell: Any) -> int | None:
    """What a cell says of a link, or None if it says something else."""
    text = "" if cell is None else str(cell).strip().casefold()
    number = re.fullmatch(r"([012])([.,]0*)?(e[+-]?0+)?", text)
    return _WORDS.get(number[1] if number else text)
