"""The slack model's view of one state: its most promising edges, described by a survey."""

import numpy as np

from cdp_agents.gnn import features as gnn
from cdp_agents.gnn.shortlist import best_edges, shortlist_arcs, shortlist_view
from cdp_agents.gnn.view import View
from cdp_agents.slack.features import FEATURE_NAMES, Findings, describe_survey
from cdp_baselines.bounds.survey import Survey
from cdp_baselines.heuristics.slack import promise

_MARGINS, _GNN_MARGINS = (
    slice(names.index(gnn.MARGIN_NAMES[0]), names.index(gnn.MARGIN_NAMES[-1]) + 1)
    for names in (FEATURE_NAMES, gnn.FEATURE_NAMES)
)


def slack_view(survey: Survey) -> View:
    estimator, scores = survey.estimator, promise(survey)
    region = estimator.region
    shortlist = best_edges(region, scores)
    rows, arcs = shortlist_arcs(region.adjacency, shortlist)
    found = Findings(
        region.adjacency, estimator.p, estimator.cost, survey.slack, survey.saved_share,
        scores - scores.max(), survey.means, survey.verdicts, survey.values, survey.typical_cost,
    )  # fmt: skip
    features = describe_survey(found, arcs)
    wanted = np.zeros(len(scores), bool)
    wanted[shortlist] = True
    p, cost = estimator.p, estimator.cost
    _, margins = gnn.describe(region.adjacency, p, cost, region.untested, wanted)
    features[:, _MARGINS] = margins[:, _GNN_MARGINS]
    return shortlist_view(region, shortlist, rows, features)
