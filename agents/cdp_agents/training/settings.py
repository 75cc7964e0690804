"""One class of settings for each trainer. A run saves them, and resumes only under the same."""

from dataclasses import dataclass, fields

from cdp_gym.envs.tasks import suite_of
from cdp_gym.support.checks import check_count, check_positive


class Unchosen(int):
    """A default that follows another setting. The same number, if it is given, stands."""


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
        if (refund := getattr(self, "refund", 0)) >= 1:
            raise ValueError(f"refund must be below 1, not {refund}")
        if self.seed >= 2**32:
            raise ValueError(f"seed must be below 2^32, not {self.seed}")


@dataclass(frozen=True, kw_only=True)
class PpoSettings(_Settings):
    """The settings of `train_ppo`: MaskablePPO with a multilayer perceptron, on one graph.

    Args:
        seed: The seed of the first weights and of the episodes.
        steps: The environment steps in all.
        envs: The copies of the environment that play side by side.
        rollout_steps: The steps of each copy between updates.
        batch_size: The steps in one gradient update.
        epochs: The passes over the steps that were gathered for an update.
        learning_rate: The rate at the start. It falls to 0 in a straight line.
        entropy: The weight of the bonus that keeps the policy exploring. It falls likewise.
        width: The units in each of the two hidden layers.
        evaluations: How many times the gap is measured and a checkpoint is written.
        baseline: A policy whose cost on the same world is added to each episode's last reward.
    """

    steps: int = 400_000
    envs: int = 256
    rollout_steps: int = 32
    batch_size: int = 512
    epochs: int = 4
    learning_rate: float = 2e-3
    entropy: float = 0.02
    width: int = 128
    evaluations: int = 10
    baseline: str | None = None


@dataclass(frozen=True, kw_only=True)
class _GnnSettings(_Settings):
    width: int = 64
    depth: int = 6
    init: str | None = None
    min_edges: int = 8
    max_edges: int = 17
    validation_graphs: int = 48
    validation_edges: int = Unchosen(16)


@dataclass(frozen=True, kw_only=True)
class GnnPpoSettings(_GnnSettings, PpoSettings):
    """The settings of `train_gnn_ppo`: PPO with the GNN, on a new small graph in each episode.

    Args:
        seed: The seed of the first weights, of the graphs and of the episodes.
        steps: The environment steps in all.
        envs: The copies of the environment that play side by side.
        rollout_steps: The steps of each copy between updates.
        batch_size: The steps in one gradient update.
        epochs: The passes over the steps that were gathered for an update.
        learning_rate: The rate at the start. It falls to 0 in a straight line.
        entropy: The weight of the bonus that keeps the policy exploring. It falls likewise.
        width: How many numbers describe each arc and node, unless `init` is given.
        evaluations: How many times the gap is measured and a checkpoint is written.
        baseline: A policy whose cost on the same world is added to each episode's last reward.
        depth: The rounds of messages, unless `init` is given.
        init: Weights to start from: a file, a run's folder, or `gnn` for the shipped ones.
        min_edges: The size of the smallest training graphs.
        max_edges: The size of the largest.
        validation_graphs: The number of generated graphs on which the checkpoint is chosen.
        validation_edges: Their size. Unless you give it, it follows `max_edges`.
        worlds: The imagined worlds behind each shaped reward. With a `baseline` none is shaped.
        refund: The share of each cost, below 1, that is added back to its shaped reward.
        gae_lambda: How much of the next step's advantage counts toward a step's own.
    """

    steps: int = 600_000
    envs: int = 128
    batch_size: int = 256
    learning_rate: float = 5e-4
    entropy: float = 0.003
    epochs: int = 2
    max_edges: int = 16
    evaluations: int = 10
    worlds: int = 64
    refund: float = 0.0
    gae_lambda: float = 0.8


@dataclass(frozen=True, kw_only=True)
class TaskPpoSettings(_Settings):
    """The settings of `train_gnn_ppo` on a named task. The defaults made the policy `gnn-ppo`.

    Args:
        seed: The seed of the first weights, of the graphs and of the episodes.
        task: `STConnectivityRandom100-v0` or `STConnectivityRandom400-v0`.
        steps: The most environment steps in all.
        envs: The copies of the environment that play side by side.
        rollout_steps: The steps of each copy between updates.
        batch_size: The steps in one gradient update.
        epochs: The passes over the steps that were gathered for an update.
        learning_rate: The rate at the start. It falls to 0 in a straight line.
        entropy: The weight of the bonus that keeps the policy exploring. It falls likewise.
        gae_lambda: How much of the next step's advantage counts toward a step's own.
        worlds: The imagined worlds behind each shaped reward.
        refund: The share of each cost, below 1, that is added back to its shaped reward. That
            shapes with a multiple of the bound, which is nearer to what a good policy pays.
        width: How many numbers describe each arc and node, unless `init` is given.
        depth: The rounds of messages, unless `init` is given.
        init: Weights to start from: a file, a run's folder, `gnn-ppo` or `gnn`.
        evaluations: How many times the gap is measured and a checkpoint is written.
    """

    task: str = "STConnectivityRandom100-v0"
    steps: int = 1_000_000
    envs: int = 128
    rollout_steps: int = 32
    batch_size: int = 128
    epochs: int = 1
    learning_rate: float = 2e-3
    entropy: float = 0.005
    gae_lambda: float = 0.6
    worlds: int = 16
    refund: float = 0.15
    width: int = 32
    depth: int = 1
    init: str | None = None
    evaluations: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        suite_of(self.task)


@dataclass(frozen=True, kw_only=True)
class ImitationSettings(_GnnSettings):
    """The settings of `train_imitation`.

    In each round the learner plays, a teacher labels its states, and the learner fits all labels.

    Args:
        seed: The seed of the first weights, of the graphs and of the episodes.
        width: How many numbers describe each arc and node, unless `init` is given.
        depth: The rounds of messages, unless `init` is given.
        init: Weights to start from: a file, a run's folder, or `gnn` for the shipped ones.
        min_edges: The size of the smallest training graphs.
        max_edges: The size of the largest, apart from `large_share`.
        validation_graphs: The number of generated graphs on which the checkpoint is chosen.
        validation_edges: Their size. Unless you give it, it is kept within the training sizes.
        teacher: `optimal`, `lookahead` (a rollout over the learner itself), or any other policy.
        steps: The gradient steps in all.
        rounds: The number of rounds, which share the steps equally.
        graphs: The new graphs in each round.
        episodes: The episodes played on each graph.
        large_share: The share of graphs that are up to four times as large. The exact teacher
            labels their late states.
        batch_size: The labelled states in one gradient step.
        learning_rate: The rate at its peak. It falls to 0 along a cosine.
        temperature: The relative regret at which an edge's target probability falls by a factor of
            e.
    """

    teacher: str = "optimal"
    steps: int = 16_000
    rounds: int = 16
    graphs: int = 2000
    episodes: int = 3
    large_share: float = 0.15
    batch_size: int = 256
    learning_rate: float = 2e-3
    temperature: float = 0.01


@dataclass(frozen=True, kw_only=True)
class SlackPpoSettings(_Settings):
    """The settings of `train_slack_ppo`: PPO on large graphs, where a test costs only its slack.

    Args:
        seed: The seed of the first weights, of the graphs and of the episodes.
        imitation_steps: The steps of a teacher that a new slack model imitates first.
        steps: The environment steps of PPO in all.
        rollout_steps: About how many of them lie between two updates. Episodes are played out.
        batch_size: The steps in one gradient update.
        epochs: The passes over the steps that were gathered for an update.
        learning_rate: The rate at its peak. It falls to 0 in a straight line.
        anchor: The weight of the penalty for straying from the policy that PPO began with.
        gae_lambda: How much of the next step's advantage counts toward a step's own.
        worlds: The imagined worlds behind the slacks that the model sees during PPO.
        width: How many numbers describe each arc and node in a new slack model.
        depth: Its rounds of messages.
        init: Weights to start from: a file, a run's folder, or a shipped GNN. Their other models
            stay as they are. If they have a slack model, PPO goes on from that, without imitation.
        min_edges: The size of the smallest training graphs, at least 24.
        max_edges: The size of the largest.
        evaluations: How many times during PPO the gap is measured and a checkpoint is written.
        validation_graphs: The number of generated graphs on which it is measured.
        validation_edges: Their size. Unless you give it, it is kept within the training sizes.
        validation_episodes: The worlds that are played on each.
    """

    imitation_steps: int = 45_000
    steps: int = 800_000
    rollout_steps: int = 8192
    batch_size: int = 1024
    epochs: int = 2
    learning_rate: float = 3e-4
    anchor: float = 0.03
    gae_lambda: float = 0.6
    worlds: int = 128
    width: int = 48
    depth: int = 3
    init: str = "gnn-v1"
    min_edges: int = 32
    max_edges: int = 480
    evaluations: int = 4
    validation_graphs: int = 8
    validation_edges: int = Unchosen(100)
    validation_episodes: int = 32


@dataclass(frozen=True, kw_only=True)
class LargePpoSettings(_Settings):
    """The settings of `train_large_ppo`: PPO on large graphs, from the policy `influence`.

    Args:
        seed: The seed of the first weights, of the graphs and of the episodes.
        steps: The environment steps in all.
        rollout_steps: About how many of them lie between two updates. Episodes are played out.
        batch_size: The steps in one gradient update.
        epochs: The passes over the steps that were gathered for an update.
        learning_rate: The rate at its peak. It falls to 0 in a straight line.
        anchor: The weight of the penalty for straying from the policy that PPO began with.
        gae_lambda: How much of the next step's advantage counts toward a step's own.
        worlds: The imagined worlds behind the slack that a test is charged.
        refund: The share of each cost, below 1, that is taken off that charge.
        width: How many numbers describe each arc and node in a new large model.
        depth: Its rounds of messages.
        init: Weights to start from: a file, a run's folder, or a shipped GNN. Their other models
            stay as they are. If they have a large model, PPO goes on from that.
        min_edges: The size of the smallest training graphs, at least 24.
        max_edges: The size of the largest.
        evaluations: How many times the gap is measured and a checkpoint is written.
        validation_graphs: The number of generated graphs on which it is measured.
        validation_edges: Their size. Unless you give it, it is kept within the training sizes.
        validation_episodes: The worlds that are played on each.
    """

    steps: int = 1_200_000
    rollout_steps: int = 8192
    batch_size: int = 512
    epochs: int = 2
    learning_rate: float = 6e-4
    anchor: float = 0.01
    gae_lambda: float = 0.7
    worlds: int = 8
    refund: float = 0.1
    width: int = 32
    depth: int = 1
    init: str = "gnn-v2"
    min_edges: int = 120
    max_edges: int = 1200
    evaluations: int = 8
    validation_graphs: int = 8
    validation_edges: int = Unchosen(400)
    validation_episodes: int = 16


@dataclass(frozen=True, kw_only=True)
class HistoryPpoSettings(_Settings):
    """The settings of `train_history_ppo`: PPO on one graph's past days.

    Args:
        seed: The seed of the first weights, of the held-out days and of the episodes.
        steps: The environment steps in all.
        minutes: The training stops early, with a last checkpoint, once it has taken this long.
        episodes: The episodes between two updates.
        batch_size: The steps in one gradient update.
        epochs: The passes over the steps that were gathered for an update.
        learning_rate: The rate at the start. It falls to 0 in a straight line.
        entropy: The weight of the bonus that keeps the policy exploring. It falls likewise.
        gae_lambda: How much of the next step's advantage counts toward a step's own.
        width: The units in each of the two hidden layers.
        evaluations: How many times the gap is measured and a checkpoint is written.
        cut_weight: How much a day on which s did not reach t counts, against any other day, in the
            playing and in the choice of the checkpoint. Use 0 where a path is known to exist.
        validation_share: The share of the days that is held out to choose the checkpoint.
    """

    steps: int = 240_000
    minutes: float = 14.5
    episodes: int = 128
    batch_size: int = 256
    epochs: int = 3
    learning_rate: float = 3e-3
    entropy: float = 0.12
    gae_lambda: float = 0.3
    width: int = 48
    evaluations: int = 6
    cut_weight: float = 1.0
    validation_share: float = 0.15
