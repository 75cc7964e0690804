"""How a choice that a file left open is announced."""

import logging
import warnings


class ReadNotice(UserWarning):
    """A reader made a choice that the file left open."""


def notify(subject: object, message: str) -> None:
    """`subject` is the file, or whatever else was read."""
    warnings.warn(f"{subject}: {message}", ReadNotice, stacklevel=2)


def explain(subject: object, reading: str) -> None:
    """Which column of a table became what. The command shows it, and a program may log it."""
    logging.getLogger("cdp_gym.readers").info("%s: %s", subject, reading)
