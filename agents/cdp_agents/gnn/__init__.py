"""The GNN: its features, model, files of weights, and training by imitation."""
