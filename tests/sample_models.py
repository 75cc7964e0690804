"""A model of a user's own, for the tests to name as `sample_models:...`."""

from torch import nn


class ArcScorer(nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(47, 16), nn.ReLU(), nn.Dropout(0.1), nn.Linear(16, 1))

    def forward(self, batch):
        return self.layers(batch.features)
