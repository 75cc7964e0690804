"""The GNN: its features, model, policy, checkpoints and shipped weights."""
