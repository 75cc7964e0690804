"""Says how a probe stands, and how it ended."""

from cdp_cli.chance import describe_chance
from cdp_gym import Probe
from cdp_gym.network import shown_ends, shown_link
from cdp_gym.support.display import Table


def so_far(session: Probe, with_chance: bool = True) -> str:
    spent = f"spent {session.cost:.10g}"
    if not with_chance:
        return spent
    return f"chance connected {describe_chance(session.result(), 'chance')}, {spent}"


def ending(session: Probe) -> Table:
    graph, result = session.graph, session.result()
    source, target = shown_ends(graph)
    is_joined = result["connected"] or result["likely"]
    claim = f"{source} {'reaches' if is_joined else 'does not reach'} {target}"
    kinds = "links" + " and sites" * bool(graph.sites)
    notes = [f"{result['tests']} tests cost {result['cost']:.10g}."]
    if session.pending:
        links = "; ".join(shown_link(graph, edge) for edge in session.pending)
        notes.append(f"Still out, for {result['pending_cost']:.10g} more: {links}.")
    if result["stopped"] == "proved":
        heading = f"a path of present {kinds}" if is_joined else f"a cut of absent {kinds}"
        rows = [(shown_link(graph, edge),) for edge in result["certificate_edges"]]
        return Table(f"{claim}.", (heading,), rows, notes)
    chance = f"The chance that {source} reaches {target} is {describe_chance(result, 'chance')}."
    if result["stopped"] == "skipped":
        rows = [(shown_link(graph, edge),) for edge in result["settling_edges"]]
        title = f"No verdict is possible without the skipped {kinds}."
        return Table(title, (f"the skipped {kinds} that would settle it",), rows, [chance, *notes])
    if result["stopped"] == "likely":
        return Table(f"It is likely, not proved, that {claim}.", ("",), [(chance,)], notes)
    return Table("The tests ran out without a verdict.", ("",), [(chance,)], notes)
