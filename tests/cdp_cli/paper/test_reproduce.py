import pytest

from cdp_cli.paper import experiments, plan


@pytest.mark.slow
def test_reproduce_writes_every_figure(data, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SMALL_GRAPHS", 1)
    tiny = plan.Plan((750,), (1000,), plan.QUICK.twitter[:1], 1, 6, {"gnn": 3, "auto": 3})
    rows, tables = experiments.reproduce(tiny, tmp_path, data, "open", 0, 1, None, None)
    assert {row["status"] for row in rows} == {"ok"}
    assert min(row["gap"] for row in rows if row["kind"] == "small") == pytest.approx(0, abs=1e-9)
    assert len(tables[0].rows) == 7
    assert "gnn: 3 worlds" in (tmp_path / "report.md").read_text()
    assert len(list(tmp_path.glob("figure?.png"))) == 3
