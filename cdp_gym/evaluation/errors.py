"""How an exact evaluation gives up."""


class TreeTooLargeError(ValueError):
    """A decision tree has too many nodes to walk."""
