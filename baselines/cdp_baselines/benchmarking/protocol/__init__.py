"""The protocol for the named tasks: its rules, its result files and its leaderboard."""
