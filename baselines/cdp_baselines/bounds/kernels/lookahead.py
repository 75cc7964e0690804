"""The least expected sum of slacks, searched by trials from the root.

A state that is not expanded counts as 0. Each trial follows the best edges, with sampled answers,
to one such state, and expands it. Orders of the same tests meet in one node.
"""

from typing import NamedTuple

import numpy as np

from cdp_baselines.bounds.kernels.node_slacks import Problem, estimate_slacks
from cdp_gym.kernels.adjacency import INFO, NODES, UNTESTED
from cdp_gym.kernels.bits import mix, next_uniform
from cdp_gym.kernels.compile import inline_kernel, kernel, lean_kernel
from cdp_gym.kernels.rules import OPEN, empty_work, verdict
from cdp_gym.support.arrays import Array, as_int

# In `counters`: the nodes, the worlds spent, and the trials in a row that expanded nothing.
SIZE, SPENT, IDLE = range(3)
# In `nodes`: the state's hash, how many edges it lists, and how many tests lead to it.
_HASH, _LISTED, _DEPTH = range(3)
# In `links`, after the two children.
_EDGE = 2
_SLACK, _VARIANCE = range(2)
MOST_IDLE = 2000


class Tree(NamedTuple):
    """A row for each node, whose edges are listed by rising slack. The root is node 0."""

    counters: Array
    slots: Array  # a hash table of nodes, each stored plus 1
    nodes: Array
    value: Array
    links: Array
    slacks: Array


class Effort(NamedTuple):
    """Node n, whose answers have the chance P, gets `root_worlds P / sqrt(n + 1)` worlds.

    That is settled before any is drawn. Sampling on where a slack looks low would bias it high.
    """

    least_worlds: int
    root_worlds: int


def empty_tree(nodes: int, width: int) -> Tree:
    return Tree(
        np.zeros(3, np.int64), np.zeros(2 << nodes.bit_length(), np.int32),
        np.zeros((nodes, 3), np.int64), np.zeros(nodes), np.empty((nodes, width, 3), np.int32),
        np.empty((nodes, width, 2)),
    )  # fmt: skip


@inline_kernel
def _hash_after(tree: Tree, node: int, edge: int, answer: int) -> int:
    return tree.nodes[node, _HASH] ^ as_int(mix(2 * edge + answer) >> np.uint64(1))


@inline_kernel
def _slot_of(tree: Tree, state_hash: int) -> int:
    slot = state_hash & (len(tree.slots) - 1)
    while tree.slots[slot] and tree.nodes[tree.slots[slot] - 1, _HASH] != state_hash:
        slot = (slot + 1) & (len(tree.slots) - 1)
    return slot


@lean_kernel
def _q_value(tree: Tree, p: Array, node: int, place: int) -> float:
    """The slack of a listed edge, plus what is known of the slack after it."""
    edge, total = as_int(tree.links[node, place, _EDGE]), tree.slacks[node, place, _SLACK]
    for answer in range(2):
        if tree.links[node, place, answer] < 0:
            slot = _slot_of(tree, _hash_after(tree, node, edge, answer))
            tree.links[node, place, answer] = tree.slots[slot] - 1
        if tree.links[node, place, answer] >= 0:
            chance = p[edge] if answer else 1 - p[edge]
            total += chance * tree.value[tree.links[node, place, answer]]
    return total


@lean_kernel
def _back_up(tree: Tree, p: Array, node: int, thorough: bool) -> int:
    """Renew a node's value, and return its best edge's place, or -1 if it is decided."""
    least, best = np.inf, -1
    for place in range(tree.nodes[node, _LISTED]):
        # Only noise makes a child's value negative, so trials need not look past this edge.
        if not thorough and tree.slacks[node, place, _SLACK] >= least:
            break
        total = _q_value(tree, p, node, place)
        if total < least:
            least, best = total, place
    tree.value[node] = least if best >= 0 else 0.0
    return best


@kernel
def _expand(
    problem: Problem, tree: Tree, state: Array, stream: Array, node: int, worlds: int
) -> None:
    """List a new node's edges. A narrow tree keeps those that the policy `slack` likes best."""
    known = state.copy()
    for edge in range(len(state)):
        if problem.shown[edge] != UNTESTED:
            known[edge] = problem.shown[edge]
    work = empty_work(as_int(problem.adjacency[INFO, NODES]), as_int(0))
    if verdict(problem.adjacency, work, known) != OPEN:
        return
    tree.counters[SPENT] += worlds
    edges, slack, variance = estimate_slacks(problem, state, stream, worlds)
    rank = np.full(len(edges), np.inf)
    for place, edge in enumerate(edges):
        if known[edge] == UNTESTED:
            saving = max(problem.cost[edge] - slack[place], 1e-9 * problem.cost[edge])
            rank[place] = slack[place] / np.sqrt(saving)
            slack[place] -= problem.credit * saving
    for place, index in enumerate(np.argsort(rank)):
        if rank[index] < np.inf:
            rank[index] = slack[index] if place < tree.links.shape[1] else np.inf
    for place, index in enumerate(np.argsort(rank)):
        if rank[index] < np.inf:
            links, slacks = tree.links[node, place], tree.slacks[node, place]
            links[0], links[1], links[_EDGE] = -1, -1, edges[index]
            slacks[_SLACK], slacks[_VARIANCE] = slack[index], variance[index]
            tree.nodes[node, _LISTED] = place + 1


@kernel
def grow(problem: Problem, tree: Tree, effort: Effort, stream: Array, worlds: int) -> None:
    """Run trials until that many worlds are spent in all, or the tree is full or has settled."""
    counters, p, trail = tree.counters, problem.p, np.empty(len(problem.p) + 2, np.int64)
    while counters[SPENT] < worlds and counters[IDLE] < MOST_IDLE:
        if counters[SIZE] == len(tree.nodes):
            return
        state, depth, state_hash, chance = problem.start.copy(), 0, as_int(0), 1.0
        node = as_int(0 if counters[SIZE] else -1)
        counters[IDLE] += 1
        while node >= 0:
            before, trail[depth] = tree.value[node], node
            place = _back_up(tree, p, node, False)
            depth += 1
            if place < 0 or (depth > 1 and tree.value[node] > before):
                break  # the way here was chosen on an old value
            edge = as_int(tree.links[node, place, _EDGE])
            state[edge] = answer = as_int(next_uniform(stream) < p[edge])
            chance *= p[edge] if answer else 1 - p[edge]
            state_hash = _hash_after(tree, node, edge, answer)
            node = as_int(tree.links[node, place, answer])
        if node < 0:
            node = trail[depth] = counters[SIZE]
            tree.slots[_slot_of(tree, state_hash)] = node + 1
            tree.nodes[node, _HASH], tree.nodes[node, _DEPTH] = state_hash, depth
            counters[SIZE], counters[IDLE], depth = node + 1, 0, depth + 1
            share = max(effort.least_worlds, int(effort.root_worlds * chance / np.sqrt(node + 1)))
            _expand(problem, tree, state, stream, node, share)
        for step in range(depth - 1, -1, -1):
            _back_up(tree, p, trail[step], False)


@kernel
def settle(tree: Tree, p: Array) -> tuple[float, float]:
    """Renew every value from the leaves up; return the root's, and its variance."""
    size = tree.counters[SIZE]
    variance, height = np.zeros(size), np.empty(size)
    for node in range(size):
        height[node] = -tree.nodes[node, _DEPTH]
    for node in np.argsort(height):
        place = _back_up(tree, p, node, True)
        if place >= 0:
            variance[node] = tree.slacks[node, place, _VARIANCE]
            edge = tree.links[node, place, _EDGE]
            for answer in range(2):
                child, chance = tree.links[node, place, answer], p[edge] if answer else 1 - p[edge]
                if child >= 0:
                    variance[node] += chance**2 * variance[child]
    return tree.value[0], variance[0]


@lean_kernel
def best_edge(tree: Tree, p: Array) -> int:
    return tree.links[0, _back_up(tree, p, as_int(0), True), _EDGE]
