"""Testing a real network."""

from cdp_gym.probing.command import CommandError, LinkCommand
from cdp_gym.probing.crews import UntestableError
from cdp_gym.probing.probe import Probe

__all__ = ["CommandError", "LinkCommand", "Probe", "UntestableError"]
