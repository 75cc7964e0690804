"""Users' names, made safe to show."""


def printable(text: object, most: int | None = None) -> str:
    """Control characters are spelled out, so that a name cannot steer a terminal."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))
    return shown if most is None or len(shown) <= most else shown[: most - 1] + "\u2026"
