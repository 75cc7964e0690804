"""The policy `history`: what past days say, a rule that acts on it, and the choice of constants."""
