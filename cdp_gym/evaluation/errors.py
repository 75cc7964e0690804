"""The ways in which an evaluation can give up."""


class TreeTooLargeError(ValueError):
    """A decision tree has too many nodes to walk."""


class DeadlineError(TimeoutError):
    """The evaluator's own time ran out, as opposed to some time limit inside a policy."""
