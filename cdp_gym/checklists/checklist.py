"""A checklist, and how it reads as text and as a page to print."""

from dataclasses import dataclass
from html import escape

import numpy as np

from cdp_gym.checklists.steps import Step, find_steps
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.graph import UncertainGraph
from cdp_gym.network import identified_link, link_id, shown_ends, shown_id
from cdp_gym.policy import AnyPolicy, policy_at_work, policy_name
from cdp_gym.support.checks import check_count
from cdp_gym.support.display import printable

_STYLE = """
body { font: 11pt/1.45 sans-serif; max-width: 48em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 15pt; } h2 { font-size: 12pt; break-after: avoid; }
.step { margin: 0; padding: 0.3em 0 0.3em 1.8em; border-bottom: 1px solid #ccc; }
.step::before { content: ""; float: left; width: 0.9em; height: 0.9em; margin: 0.2em 0 0 -1.8em;
  border: 1px solid; }
.step, li { break-inside: avoid; overflow-wrap: anywhere; }
.step:target { background: #fff3bf; }
@page { margin: 18mm; }
@media print { body { margin: 0; } a { color: inherit; text-decoration: none; } }
"""


@dataclass(frozen=True)
class Checklist:
    """What `make_checklist` returns.

    Attributes:
        graph: The graph to test.
        policy: The name of the policy.
        steps: Step n is `steps[n - 1]`. Every jump goes forward, and the ends come last.
        merged: Whether answers that leave the same problem were taken as one, to keep the work in
            bounds. The verdicts are right either way, but a policy that minds how it came to a
            problem is then followed from the first such answers.
    """

    graph: UncertainGraph
    policy: str
    steps: tuple[Step, ...]
    merged: bool

    @property
    def expected_cost(self) -> float:
        """What it costs on average to follow the steps to an end."""
        tests = [(step.edge, chance) for step, chance in self._reached() if step.edge is not None]
        return float(sum(chance * self.graph.cost[edge] for edge, chance in tests))

    def text(self) -> str:
        """Write it out.

        Returns:
            Plain text, with a line for each step.
        """
        lines = [self._title(), *self._remarks(), ""]
        for number, step in enumerate(self.steps, start=1):
            lines.append(f"{number}. {self._action(step)}{_jumps(step, '{}')}")
        if legend := self._legend():
            lines += ["", "What is tested", *(f"- {line}" for line in legend)]
        return "".join(printable(line) + "\n" for line in lines)

    def html(self) -> str:
        """Lay it out for printing, with a box to tick at each step.

        Returns:
            A whole page, which needs no other file.
        """

        def safe(text: str) -> str:
            return escape(printable(text))

        title, link = safe(self._title()), '<a href="#step-{0}">{0}</a>'
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            f"<p>{safe(' '.join(self._remarks()))}</p>",
        ]
        for number, step in enumerate(self.steps, start=1):
            action = f"<b>{number}. {safe(self._action(step))}</b>{_jumps(step, link)}"
            lines.append(f'<p class="step" id="step-{number}">{action}</p>')
        if legend := self._legend():
            lines += [
                "<h2>What is tested</h2>\n<ul>",
                *(f"<li>{safe(each)}</li>" for each in legend),
                "</ul>",
            ]
        return "\n".join([*lines, "</body>\n</html>\n"])

    def _reached(self) -> list[tuple[Step, float]]:
        chances = np.eye(1, len(self.steps))[0]
        for at, step in enumerate(self.steps):
            if step.edge is not None:
                chances[step.present - 1] += chances[at] * self.graph.p[step.edge]
                chances[step.absent - 1] += chances[at] * (1 - self.graph.p[step.edge])
        return list(zip(self.steps, chances.tolist(), strict=True))

    def _title(self) -> str:
        source, target = shown_ends(self.graph)
        return f"Checklist for {self.graph.name}: does {source} reach {target}?"

    def _remarks(self) -> list[str]:
        remarks = [
            f"It follows the policy {self.policy}, and costs {self.expected_cost:.6g} on average."
        ]
        last, chance = self._reached()[-1]
        if last.connected is None:
            remarks.append(f"It ends without a verdict with a chance of {chance:.6g}.")
        return (
            remarks + ["Answers that leave the same problem lead to the same step."] * self.merged
        )

    def _action(self, step: Step) -> str:
        if (edge := step.edge) is not None:
            name = shown_id if link_id(self.graph, edge) else identified_link
            return f"Test {name(self.graph, edge)}."
        if step.connected is None:
            return "Stop: there is no verdict yet, and the checklist ends here."
        source, target = shown_ends(self.graph)
        return f"Stop: {source} {'reaches' if step.connected else 'does not reach'} {target}."

    def _legend(self) -> list[str]:
        graph, edges = self.graph, sorted({s.edge for s in self.steps if s.edge is not None})
        return [
            f"{identified_link(graph, edge)}: p {graph.p[edge]:.4g}, cost {graph.cost[edge]:.6g}"
            for edge in edges
        ]


@policy_at_work()
def make_checklist(graph: UncertainGraph, policy: AnyPolicy, depth: int | None = None) -> Checklist:
    """Write out a policy as numbered steps, in which equal subplans share a step.

    Args:
        graph: The graph to test.
        policy: Any policy for that graph. One that chooses at random gives one draw of its plan.
        depth: The most tests on any way through. Up to 13 always fits, or less past 60,000 edges.

    Returns:
        The checklist, whose `text()` and `html()` are for people.

    Raises:
        TreeTooLargeError: If the plan branches too much. That is found out from a small part of it.
    """
    tests = graph.num_edges if depth is None else check_count("depth", depth)
    steps, merged = find_steps(CheckedPolicy(graph, policy), tests)
    return Checklist(graph, policy_name(policy), tuple(steps), merged)


def _jumps(step: Step, number: str) -> str:
    """`number` is the format of a step's number."""
    present, absent = number.format(step.present), number.format(step.absent)
    return f" If it works, go to {present}; if not, go to {absent}." * (step.edge is not None)
