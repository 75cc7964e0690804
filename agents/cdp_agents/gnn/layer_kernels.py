"""The steps of the GNN between its matrix products, on float32 rows. Each adds its own bias."""

from typing import NamedTuple

import numpy as np

from cdp_gym.kernels.compile import vector_kernel
from cdp_gym.support.arrays import Array

# Rows of a norm's table: the bias of what is added first, and the layer norm's scale and shift.
_BIAS, _SCALE, _SHIFT = range(3)
_EPSILON = 1e-5


class ArcIndex(NamedTuple):
    tail: Array
    head: Array
    view: Array


@vector_kernel
def add_and_norm(rows: Array, added: Array, norm: Array, least: float, out: Array) -> None:
    """Add to `rows`, and write their layer norm, raised to `least`."""
    width, floor = rows.shape[1], np.float32(least)
    for row in range(len(rows)):
        mean = variance = np.float32(0)
        for column in range(width):
            rows[row, column] += added[row, column] + norm[_BIAS, column]
            mean += rows[row, column]
        mean /= np.float32(width)
        for column in range(width):
            variance += (rows[row, column] - mean) * (rows[row, column] - mean)
        factor = np.float32(1 / np.sqrt(variance / width + _EPSILON))
        for column in range(width):
            value = (rows[row, column] - mean) * factor * norm[_SCALE, column]
            value += norm[_SHIFT, column]
            out[row, column] = value if value > floor else floor


@vector_kernel
def sum_at_nodes(messages: Array, tail: Array, head: Array, out: Array) -> None:
    """For each node, the messages of the arcs that enter it and then of those that leave it."""
    width = messages.shape[1]
    for node in range(len(out)):
        for column in range(2 * width):
            out[node, column] = 0
    for arc in range(len(messages)):
        entering, leaving = out[head[arc], :width], out[tail[arc], width:]
        for column in range(width):
            entering[column] += messages[arc, column]
        for column in range(width):
            leaving[column] += messages[arc, column]


@vector_kernel
def pool(arcs: Array, view: Array, gate: Array, out: Array) -> None:
    """Each view's weighted mean of its arcs, which follow one another. `gate` ends in its bias."""
    width, arc = arcs.shape[1], 0
    for own in range(len(out)):
        total = np.float32(0)
        for column in range(width):
            out[own, column] = 0
        while arc < len(arcs) and view[arc] == own:
            opening = gate[width]
            for column in range(width):
                opening += gate[column] * arcs[arc, column]
            weight = np.float32(np.exp(6 - 12 / (np.exp(opening / 3) + 1)))  # 6 tanh(opening / 6)
            for column in range(width):
                out[own, column] += weight * arcs[arc, column]
            total, arc = total + weight, arc + 1
        for column in range(width):
            out[own, column] /= total


@vector_kernel
def finish_messages(
    messages: Array, from_nodes: Array, from_views: Array, bias: Array, arcs: ArcIndex
) -> None:
    """Add what an arc's ends and its view say to what it says itself, and keep what is positive."""
    (tail, head, view), width = arcs, messages.shape[1]
    for arc in range(len(messages)):
        as_tail, as_head = from_nodes[tail[arc], :width], from_nodes[head[arc], width:]
        whole = from_views[view[arc]]
        for column in range(width):
            value = messages[arc, column] + as_tail[column] + as_head[column]
            value += whole[column] + bias[column]
            messages[arc, column] = value if value > 0 else np.float32(0)
