"""The large model of `gnn`, which corrects the policy `influence`. `slack` plays and trains it."""
