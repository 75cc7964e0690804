"""The graph neural network: its features, model, policy, checkpoints and shipped weights."""
