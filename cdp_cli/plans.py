"""Writes the plan of `cdp-gym solve` as a checklist, a tree or a picture."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from cdp_baselines.common.region import SURVEY_EDGES
from cdp_cli.output import say
from cdp_gym import (
    Policy,
    UncertainGraph,
    decision_tree,
    initial_state,
    make_checklist,
    make_policy,
    relevant_edges,
)
from cdp_gym.checklists.steps import foresee_steps
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.evaluation.tree_size import exceeds, too_large
from cdp_gym.strategy import most_tree_nodes
from cdp_gym.support.display import to_json
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import write_text

_CHECKLISTS, _PICTURES = (".txt", ".html", ".htm"), (".png", ".svg", ".pdf")
_MOST_NODES = 200_000
# The size of a tree is only foretold, to within about this factor. So its walk may run over.
_ERROR, _HEADROOM = 1.5, 4
# A quick policy stands in before the search. Its tree is seldom this much larger than the best.
_ALLOWANCE = 4


class PlanRequest:
    """The files that are asked for. With a depth and no file, the checklist is printed."""

    def __init__(self, paths: list[Path], depth: int | None, max_tests: int | None) -> None:
        self._paths = {path: path.suffix.lower() for path in paths}
        for path, suffix in self._paths.items():
            if suffix in _PICTURES:
                require_extra("plot", "a picture of the tree")
            elif suffix not in (*_CHECKLISTS, ".json"):
                kinds = f".txt, .html, .json, {', '.join(_PICTURES)}"
                raise ValueError(f"--tree takes a {kinds} file, not {path}")
        self._prints = depth is not None and not paths
        self._depth = min(filter(None, (depth, max_tests)), default=None)
        self._has_checklist = self._prints or bool({*self._paths.values()} & {*_CHECKLISTS})
        self._tree_suffixes = {*self._paths.values()} - {*_CHECKLISTS}

    def refuse_if_hopeless(self, graph: UncertainGraph) -> None:
        """Judge by a quick policy, so that nobody waits for a search to be refused after it."""
        if not self._paths and not self._prints:
            return
        is_large = relevant_edges(graph, initial_state(graph)).sum() > SURVEY_EDGES
        stand_in = CheckedPolicy(graph, make_policy("lazysp" if is_large else "weighted", graph))
        self._check_tree(stand_in, _ALLOWANCE)
        if self._has_checklist:
            foresee_steps(stand_in, self._tests(graph), _ALLOWANCE)

    def write(self, policy: Policy, optimal: bool) -> None:
        graph, checklist, tree = policy.graph, None, None
        with redirect_stdout(sys.stderr):  # a user's policy may print
            self._check_tree(CheckedPolicy(graph, policy), _ERROR)
            if self._has_checklist:
                checklist = make_checklist(graph, policy, self._depth)
            if self._tree_suffixes:
                tree = decision_tree(graph, policy, self._depth, _HEADROOM * _MOST_NODES)
        if checklist and self._prints:
            print(checklist.text(), end="")
        for path, suffix in sorted(self._paths.items(), key=lambda item: item[1] in _PICTURES):
            if checklist and suffix in _CHECKLISTS:
                write_text(path, checklist.text() if suffix == ".txt" else checklist.html())
            elif tree and suffix == ".json":
                write_text(path, to_json(tree | {"optimal": optimal}) + "\n")
            elif tree:
                from cdp_gym.rendering.tree import draw_tree

                draw_tree(graph, tree, path)
            say(f"wrote {path}")

    def _tests(self, graph: UncertainGraph) -> int:
        return self._depth or graph.num_edges

    def _check_tree(self, checked: CheckedPolicy, allowance: float) -> None:
        """A picture beside a JSON file is refused only once that is written."""
        if not self._tree_suffixes:
            return
        graph = checked.graph
        most, what = most_tree_nodes(graph, _MOST_NODES) // 2, "a tree"
        if ".json" not in self._tree_suffixes:
            from cdp_gym.rendering.tree import MOST_LEAVES

            most, what = min(most, MOST_LEAVES - 1), "a picture"
        if exceeds(checked, self._tests(graph), allowance * most):
            raise too_large(graph, what, most)
