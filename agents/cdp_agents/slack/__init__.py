"""The slack model, which `gnn` asks on large graphs: its features, its policy and its training."""
