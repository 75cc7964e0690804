"""The model that learns from rewards alone, and the PPO that trains it or the first GNN."""
