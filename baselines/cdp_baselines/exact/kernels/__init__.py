"""The compiled loops of the two exact searches. They trust their arguments."""
