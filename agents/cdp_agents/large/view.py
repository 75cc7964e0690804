"""The large model's view of one state: its most promising edges, described by their influence."""

from cdp_agents.gnn.shortlist import best_edges, shortlist_arcs, shortlist_view
from cdp_agents.gnn.view import View
from cdp_agents.large.features import Counts, describe_counts, information_work
from cdp_baselines.heuristics.influence import Influences


def large_view(found: Influences) -> View:
    shortlist = best_edges(found.region, found.promise)
    rows, arcs = shortlist_arcs(found.region.adjacency, shortlist)
    return shortlist_view(found.region, shortlist, rows, describe_counts(_counts(found), arcs))


def work_ahead(found: Influences) -> float:
    """The order of the cost to come, in the unit of the model's inputs."""
    return 1 + information_work(_counts(found), found.chances, found.influence, found.connected)


def _counts(found: Influences) -> Counts:
    return Counts(
        found.worlds, found.levels, found.rows, found.region.untested, found.p, found.log_price,
        found.chances, found.influence, found.promise - found.promise.max(), found.shift,
        found.connected, found.truly_connected,
    )  # fmt: skip
