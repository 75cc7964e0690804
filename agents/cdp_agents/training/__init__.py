"""What the trainers share: one PPO loop, runs, settings, training graphs and validation."""
