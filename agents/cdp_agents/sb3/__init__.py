"""What fits the project to Stable-Baselines3."""
