"""The compiled loops of the shared searches. They trust their arguments."""
