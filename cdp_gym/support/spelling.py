"""When two texts are likely to be one name."""

import re
import unicodedata

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,18}([.,]0*|(\.\d+)?e\+?\d\d?)?", re.ASCII)
_LOOKALIKES = (
    dict.fromkeys(range(0x300, 0x370))  # accents, once they are split from their letters
    | dict.fromkeys((*range(0x2010, 0x2016), 0x2212), "-")
    | dict.fromkeys((0x2018, 0x2019), "'")
    | dict.fromkeys((0x201C, 0x201D), '"')
    | {ord("_"): " "}
)


def as_seen(text: str) -> str:
    """The text without what no eye can see: the kinds and counts of spaces, and hidden marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def as_meant(text: str) -> str:
    """The text without case, accents, quotes round it, or a whole number's needless digits."""
    if text.isascii() and text.isalpha():
        return text.lower()
    plain = unicodedata.normalize("NFKD", text.casefold()).translate(_LOOKALIKES)
    plain = as_seen(plain).strip("'\"")
    if not _WHOLE_NUMBER.fullmatch(plain):
        return plain
    if "e" not in plain:
        return str(int(re.split("[.,]", plain)[0]))
    # Names such as 1e3 are codes as a rule; numpy writes its numbers with a point.
    return str(int(float(plain))) if "." in plain and float(plain).is_integer() else plain
