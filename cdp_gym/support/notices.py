"""How a choice that a file left open is announced."""

import warnings


class ReadNotice(UserWarning):
    """A reader made a choice that the file left open."""


def notify(subject: object, message: str) -> None:
    """`subject` is the file, or whatever else was read."""
    warnings.warn(f"{subject}: {message}", ReadNotice, stacklevel=2)
