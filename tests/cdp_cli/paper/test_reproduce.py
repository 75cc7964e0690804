import pytest

from cdp_baselines import PAPER_HEURISTICS
from cdp_baselines.benchmarking.run import sweep
from cdp_cli.paper import experiments, plan, summary
from cdp_gym import builtin_graph
from cdp_gym.generators import lattice


@pytest.mark.slow
def test_reproduce_writes_every_figure(data, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SMALL_GRAPHS", 1)
    tiny = plan.Plan(
        (750,), (1000,), plan.QUICK.twitter[:1], 1, 6, {"gnn": 3, "auto": 3}, {"adasub": 2}
    )
    rows, tables = experiments.reproduce(tiny, tmp_path, data, "open", 0, 1, None, None)
    assert {row["status"] for row in rows} == {"ok"}
    assert min(row["gap"] for row in rows if row["kind"] == "small") == pytest.approx(0, abs=1e-9)
    assert len(tables[0].rows) == 7
    assert "gnn: 3 worlds" in (tmp_path / "report.md").read_text()
    assert len(list(tmp_path.glob("figure?.png"))) == 3


def test_networks_on_which_adasub_sees_a_region_are_marked_and_judge_no_claim_about_it():
    names = [*PAPER_HEURISTICS, "greedy-static", "optimal"]
    small = [row | {"kind": "small"} for row in sweep(builtin_graph(), names)]
    played = sweep(lattice(5, seed=0), names[:-1], episodes=5, control_variate=False)
    methods = "exact counts: 6 paths, 8 cuts", "regional: 64 paths", "sampled: 256 paths"
    rows = small + [
        row | {"kind": kind, "family": kind, "method": method}
        for kind, method in zip(plan.KINDS, methods, strict=True)
        for row in played
    ]
    claims, overall = summary.claims_table(rows), summary.overall_table(rows)
    assert claims.rows[2][1].endswith("of 2 networks")
    assert claims.notes[1].endswith("only a region: 1 of 3.")
    column = overall.columns.index("adasub")
    assert [line[column].endswith("(in a region)") for line in overall.rows] == [False, True, False]
    ways = [line[2] for line in summary.rivals_table(rows).rows]
    assert ways == ["exact counts (1)", "regional (1)", "sampled (1)"]
