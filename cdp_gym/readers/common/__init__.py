"""What the readers share: text, numbers, columns, and the network that they build."""
