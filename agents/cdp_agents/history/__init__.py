"""The history model, which learns one graph's past days: features, model, policy and training."""
