"""One class of settings for each trainer. A run saves them, and resumes only under the same."""

from dataclasses import dataclass, fields

from cdp_gym.support.checks import check_count, check_positive


@dataclass(frozen=True, kw_only=True)
class _Settings:
    seed: int = 0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is int:
                check_count(field.name, value, least=0 if field.default == 0 else 1)
            elif field.type is float and (value != 0 or field.name == "learning_rate"):
                check_positive(field.name, value)
        if self.seed >= 2**32:
            raise ValueError(f"seed must be below 2^32, not {self.seed}")


@dataclass(frozen=True, kw_only=True)
class PpoSettings(_Settings):
    """MaskablePPO with a multilayer perceptron, on one graph."""

    steps: int = 400_000
    """Environment steps in all."""
    envs: int = 256
    """Copies of the environment."""
    rollout_steps: int = 32
    """Steps of each copy between updates."""
    batch_size: int = 512
    epochs: int = 4
    """Passes over each rollout."""
    learning_rate: float = 2e-3
    """At the start; it falls to 0 in a straight line."""
    entropy: float = 0.02
    """The weight of the bonus that keeps the policy exploring."""
    width: int = 128
    """Units in each hidden layer."""
    evaluations: int = 10
    """How many times the gap is measured and a checkpoint is written."""
    baseline: str | None = None
    """A policy whose cost on the same world is added back to each episode's last reward."""


@dataclass(frozen=True, kw_only=True)
class _GnnSettings(_Settings):
    width: int = 64
    """Numbers that describe each arc and node."""
    depth: int = 6
    """Rounds of messages."""
    init: str | None = None
    """Weights to start from: a file, a run's folder, or `gnn` for the shipped ones."""
    min_edges: int = 8
    max_edges: int = 17
    """The range of sizes of the training graphs."""
    validation_graphs: int = 48
    validation_edges: int = 16
    """The number and size of the generated graphs on which the checkpoint is chosen."""


@dataclass(frozen=True, kw_only=True)
class GnnPpoSettings(_GnnSettings, PpoSettings):
    """MaskablePPO with the GNN, on a new graph in each episode."""

    steps: int = 600_000
    envs: int = 128
    batch_size: int = 256
    learning_rate: float = 5e-4
    entropy: float = 0.003
    epochs: int = 2
    max_edges: int = 16
    evaluations: int = 10


@dataclass(frozen=True, kw_only=True)
class ImitationSettings(_GnnSettings):
    """Rounds in which the learner plays, a teacher labels its states, and the learner fits all."""

    teacher: str = "optimal"
    """`optimal`, `lookahead` (a rollout over the learner itself), or any other policy."""
    steps: int = 16_000
    """Gradient steps in all."""
    rounds: int = 16
    graphs: int = 2000
    """New graphs in each round."""
    episodes: int = 3
    """Episodes played on each graph."""
    large_share: float = 0.15
    """The share of graphs up to four times as large. The exact teacher labels their late states."""
    batch_size: int = 256
    learning_rate: float = 2e-3
    """At its peak; it falls to 0 along a cosine."""
    temperature: float = 0.01
    """The relative regret at which an edge's target probability falls by a factor of e."""
