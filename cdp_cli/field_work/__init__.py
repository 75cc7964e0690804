"""The parts of `cdp-gym probe` that deal with people: what they type, and what they are told."""
