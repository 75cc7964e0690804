"""The exact solver: branch and bound, with and without a limit on tests."""
