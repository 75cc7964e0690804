"""The compiled loops of the vector environments. They trust their arguments."""
