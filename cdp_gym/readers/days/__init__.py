"""Reads recorded days: tables, arrays, and the journals of past probes."""

# This path was a module's, and had these public names.
from cdp_gym.readers.days.load import load_history as load_history
from cdp_gym.readers.days.load import load_worlds as load_worlds
