"""The forward pass of `EdgeScorer`, its correctors and `InfluenceScorer`, without torch."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdp_agents.gnn import influences
from cdp_agents.gnn.features import EDGE, FEATURES, HEAD, TAIL
from cdp_agents.gnn.layer_kernels import ArcIndex, add_and_norm, finish_messages, pool, sum_at_nodes
from cdp_agents.gnn.view import View, join_views
from cdp_agents.training.tensor_files import WEIGHTS_FORMAT, peek, read_tensors
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike

SHIPPED = Path(__file__).parent / "weights" / "gnn.safetensors"
SHIPPED_V1 = SHIPPED.with_name("gnn-v1.safetensors")
SHIPPED_V2 = SHIPPED.with_name("gnn-v2.safetensors")
SHIPPED_PPO = SHIPPED.with_name("gnn-ppo.safetensors")
INFLUENCE_FORMAT = "cdp-gym-influence-model"
FORMATS = WEIGHTS_FORMAT, INFLUENCE_FORMAT
# A file of weights may hold two more models of the same design, the *correctors*. Each has so many
# inputs, the first of which is the score of a heuristic: `slack` or `influence`.
CORRECTOR_FEATURES, PROMISE = {"slack": 71, "large": 53}, 0
_LARGEST_WIDTH, _LARGEST_DEPTH = 1024, 64
# Stands for minus infinity where that would turn a gradient into NaN.
MASKED = -1e9
# Turns the scores of such a heuristic into logits that explore its best few edges.
PROMISE_WEIGHT = 6.0
# numpy's library gives larger products to threads, which is slower whenever the cores are busy.
_BLOCK_ROWS = 32


class _Layer(NamedTuple):
    to_node: Array
    node_norm: Array
    from_node: Array
    gate: Array
    from_view: Array
    from_arc: Array
    message_bias: Array
    to_arc: Array
    next_norm: Array


class _Unpacker:
    """Takes each weight out of a file's, and raises `KeyError` or `ValueError` unless it fits."""

    def __init__(self, unused: dict[str, Array], prefix: str, width: int) -> None:
        self._unused, self._prefix, self._width = unused, prefix, width

    def linear(self, name: str, inputs: int = 0, outputs: int = 0) -> tuple[Array, Array]:
        """The matrix to multiply rows by, and the bias. A size is the width unless it is given."""
        shape = outputs or self._width, inputs or self._width
        return self._take(f"{name}.weight", shape).T.copy(), self._take(f"{name}.bias", shape[:1])

    def norm(self, name: str, bias: Array) -> Array:
        parts = (self._take(f"{name}.{part}", (self._width,)) for part in ("weight", "bias"))
        return np.array([bias, *parts])

    def _take(self, name: str, shape: tuple[int, ...]) -> Array:
        if (array := self._unused.pop(self._prefix + name)).shape != shape:
            raise ValueError
        return array


class NumpyScorer:
    """Gives the logits that the torch model with the same weights gives, up to rounding."""

    def __init__(self, weights: dict[str, Array], notes: Mapping[str, str], role: str = "") -> None:
        self.weights, self.notes, self._role = weights, notes, role
        unused = {name: each for name, each in weights.items() if role_of(name) == role}
        width, depth = named_shape(notes, role and f"{role}_")
        take = _Unpacker(unused, role and f"{role}_model.", width)
        self._embed = take.linear("embed.0", CORRECTOR_FEATURES.get(role, FEATURES))
        self._embed_again = take.linear("embed.2")
        self._first_norm = take.norm("layers.0.norm", self._embed_again[1])
        self._layers = [_unpack_layer(take, width, number, depth) for number in range(depth)]
        self._hidden, self._score = take.linear("score.0"), take.linear("score.2", outputs=1)
        take.linear("pool.gate", outputs=1)  # only a critic reads the summary
        roles = [] if role else named_roles(notes)
        self.correctors = {each: NumpyScorer(weights, notes, each) for each in roles}
        if unused or not {*map(role_of, weights)} <= {"", *named_roles(notes)}:
            raise ValueError

    def logits(self, views: Sequence[View]) -> Array:
        """A padded matrix of logits, `MASKED` unless an edge is untested."""
        if len(views) == 1:  # joining takes a good part of a single decision's time
            arcs, features, _, untested = views[0]
            tail, head, slot = arcs.T[[TAIL, HEAD, EDGE]].astype(np.int64, order="C")
            view, untested = np.zeros(len(arcs), np.int64), untested[None]
            nodes = int(arcs[:, :EDGE].max()) + 1
        else:
            features, tail, head, view, slot, untested, nodes = join_views(views)
        normed = self._pass_messages(features, ArcIndex(tail, head, view), nodes, len(views))
        hidden = np.maximum(_times(normed, self._hidden[0]) + self._hidden[1], 0)
        scores = 4 * (_times(hidden, self._score[0])[:, 0] + self._score[1])
        if self._role:
            scores += PROMISE_WEIGHT * features[:, PROMISE]
        # An undirected edge is as good as its two arcs together.
        counts = np.bincount(slot, minlength=untested.size)
        logits = np.bincount(slot, scores, untested.size) / np.maximum(counts, 1)
        logits[counts == 0] = 4 * self._score[1][0]
        return np.where(untested, logits.reshape(untested.shape), MASKED).astype(np.float32)

    def _pass_messages(
        self, features: Array, arc_index: ArcIndex, num_nodes: int, views: int
    ) -> Array:
        """The normed arcs after the last layer."""
        tail, head, view = arc_index
        added = np.maximum(_times(features, self._embed[0]) + self._embed[1], 0)
        added = _times(added, self._embed_again[0])
        width, arcs, normed = added.shape[1], np.zeros_like(added), np.empty_like(added)
        add_and_norm(arcs, added, self._first_norm, -np.inf, normed)
        messages, nodes = np.maximum(arcs, 0), np.zeros((num_nodes, width), np.float32)
        sums, active = np.empty((num_nodes, 2 * width), np.float32), np.empty_like(nodes)
        pooled = np.empty((views, width), np.float32)
        for layer in self._layers:
            sum_at_nodes(messages, tail, head, sums)
            add_and_norm(nodes, _times(sums, layer.to_node), layer.node_norm, 0.0, active)
            pool(normed, view, layer.gate, pooled)
            messages = _times(normed, layer.from_arc)
            said = _times(active, layer.from_node), _times(pooled, layer.from_view)
            finish_messages(messages, *said, layer.message_bias, arc_index)
            add_and_norm(arcs, _times(messages, layer.to_arc), layer.next_norm, -np.inf, normed)
        return normed


class NumpyInfluenceScorer(NumpyScorer):
    """The same for the influence model."""

    sees_influences = True

    def __init__(self, weights: dict[str, Array], notes: Mapping[str, str]) -> None:
        self.weights, self.notes, unused = weights, notes, dict(weights)
        self.correctors, (width, depth) = {}, named_shape(notes, "")
        take = _Unpacker(unused, "", width)
        self._embed = take.linear("embed", influences.FEATURES)
        self._score = take.linear("score", outputs=1)
        sizes = {"node": (2 * width, 0), "view": (0, 0), "ends": (0, 2 * width), "arc": (0, 0)}
        self._rounds = [
            [take.linear(f"layers.{number}.{name}", *size) for name, size in sizes.items()]
            for number in range(depth)
        ]
        if unused:
            raise ValueError

    def logits(self, views: Sequence[View]) -> Array:
        features, tail, head, view, slot, untested, count = join_views(views)
        arcs, owner = np.maximum(_affine(features, self._embed), 0), np.zeros(count, np.int64)
        owner[tail] = owner[head] = view
        starts = np.searchsorted(owner, np.arange(len(views)))
        sizes = np.bincount(owner).astype(np.float32)[:, None]
        for to_node, to_view, to_ends, to_arc in self._rounds:
            sum_at_nodes(arcs, tail, head, sums := np.empty((count, 2 * arcs.shape[1]), np.float32))
            nodes = np.maximum(_affine(sums / 2, to_node), 0)
            nodes += _affine(np.add.reduceat(nodes, starts) / sizes, to_view)[owner]
            as_tail, as_head = np.hsplit(_affine(np.maximum(nodes, 0), to_ends), 2)
            arcs = np.maximum(_affine(arcs, to_arc) + as_tail[tail] + as_head[head], 0)
        totals = np.bincount(slot, 4 * _affine(arcs, self._score)[:, 0], untested.size)
        logits = totals / np.maximum(np.bincount(slot, minlength=untested.size), 1)
        return np.where(untested, logits.reshape(untested.shape), MASKED).astype(np.float32)


def _affine(rows: Array, linear: tuple[Array, Array]) -> Array:
    return _times(rows, linear[0]) + linear[1]


def _times(rows: Array, matrix: Array) -> Array:
    if len(rows) <= _BLOCK_ROWS:
        return rows.dot(matrix)
    product = np.empty((len(rows), matrix.shape[1]), np.float32)
    whole = len(rows) - len(rows) % _BLOCK_ROWS
    given, out = (each[:whole].reshape(-1, _BLOCK_ROWS, each.shape[1]) for each in (rows, product))
    np.matmul(given, matrix, out=out)
    np.dot(rows[whole:], matrix, out=product[whole:])
    return product


def _unpack_layer(take: _Unpacker, width: int, number: int, depth: int) -> _Layer:
    name = f"layers.{number}"
    to_node, node_bias = take.linear(f"{name}.to_node", inputs=2 * width)
    from_node, end_biases = take.linear(f"{name}.from_node", outputs=2 * width)
    from_view, view_bias = take.linear(f"{name}.from_view")
    from_arc, own_bias = take.linear(f"{name}.from_arc")
    to_arc, arc_bias = take.linear(f"{name}.to_arc")
    return _Layer(
        to_node,
        take.norm(f"{name}.node_norm", node_bias),
        from_node,
        np.append(*take.linear(f"{name}.pool.gate", outputs=1)),
        from_view,
        from_arc,
        own_bias + end_biases[:width] + end_biases[width:] + view_bias,
        to_arc,
        take.norm(f"layers.{number + 1}.norm" if number + 1 < depth else "norm", arc_bias),
    )


def role_of(weight: str) -> str:
    """The corrector to which a weight of this name belongs, or "" for the first model."""
    return next((role for role in CORRECTOR_FEATURES if weight.startswith(f"{role}_model.")), "")


def named_roles(notes: Mapping[str, str]) -> list[str]:
    """The correctors that a file says it holds."""
    return [role for role in CORRECTOR_FEATURES if f"{role}_width" in notes]


def named_shape(notes: Mapping[str, str], prefix: str) -> tuple[int, int]:
    """The width and the depth that a file names, or `KeyError` or `ValueError`."""
    width, depth = int(notes[f"{prefix}width"]), int(notes[f"{prefix}depth"])
    if not (0 < width <= _LARGEST_WIDTH and 0 < depth <= _LARGEST_DEPTH):
        raise ValueError
    return width, depth


def needs_torch(path: PathLike) -> bool:
    """Whether numpy cannot run the file. Torch would be no help with one that is not readable."""
    found = peek(path)
    return found is not None and (found[0] not in FORMATS or not found[1] <= {"F32"})


def load_scorer(path: PathLike) -> NumpyScorer:
    weights, notes = read_tensors(path, *FORMATS, framework="np")
    try:
        kind = NumpyInfluenceScorer if notes["format"] == INFLUENCE_FORMAT else NumpyScorer
        scorer = kind(weights, notes)
    except (KeyError, ValueError):
        raise ValueError(f"{path}: the weights do not match the model that they name") from None
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise ValueError(f"{path}: some weights are not finite")
    return scorer
