"""Testing a real network, one link at a time."""

from cdp_gym.probing.command import CommandError, LinkCommand
from cdp_gym.probing.probe import Probe

__all__ = ["CommandError", "LinkCommand", "Probe"]
