"""The compiled loops of the pivot bound and of the lookahead. They trust their arguments."""
