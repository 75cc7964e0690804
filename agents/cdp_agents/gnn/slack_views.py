"""The slack model's view of one state: its most promising edges, described by a survey."""

import numpy as np

from cdp_agents.gnn.features import FIRST_MARGIN, MARGINS, describe
from cdp_agents.gnn.slack_features import SURVEY_FEATURES, describe_survey, shortlist_arcs
from cdp_agents.gnn.views import View
from cdp_baselines.bounds.survey import Survey
from cdp_baselines.heuristics.slack import promise

SHORTLIST = 20


def slack_view(survey: Survey) -> View:
    """Its edges are in rising order, so that ties go to the lowest."""
    appraiser, scores = survey.appraiser, promise(survey)
    region = appraiser.region
    best = np.argsort(-scores, kind="stable")[:SHORTLIST]
    shortlist = np.sort(best[region.untested[best]])
    rows, arcs = shortlist_arcs(region.adjacency, shortlist)
    features = describe_survey(
        region.adjacency, appraiser.p, appraiser.cost, survey.slack, survey.saved_share,
        scores - scores.max(), survey.means, survey.verdicts, survey.values, arcs,
        survey.typical_cost,
    )  # fmt: skip
    wanted = np.zeros(len(scores), bool)
    wanted[shortlist] = True
    margins = describe(region.adjacency, appraiser.p, appraiser.cost, region.untested, wanted)[1]
    features[:, SURVEY_FEATURES:][:, :MARGINS] = margins[:, FIRST_MARGIN:][:, :MARGINS]
    return View(rows, features, region.edges[shortlist], np.ones(len(shortlist), bool))
