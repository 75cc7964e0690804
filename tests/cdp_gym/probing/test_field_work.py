"""Crews, skips, corrections and stopping early, against networks that are worked out plainly."""

import threading

import numpy as np
import pytest

from cdp_gym import (
    UNTESTED,
    Probe,
    UncertainGraph,
    builtin_graph,
    load_history,
    reliability,
    sample_world,
)
from cdp_gym.generators import erdos_renyi
from cdp_gym.probing import UntestableError
from plain_networks import feeder, random_network

GRAPH = builtin_graph("figure2")
NETWORKS = [random_network(seed, is_open=True) for seed in range(30)]


def chain(*p):
    return UncertainGraph.from_edges([(n, n + 1, each, 1) for n, each in enumerate(p)], 0, len(p))


def bundle(*p):
    return UncertainGraph.from_edges([(0, 1, each, 1) for each in p], 0, 1)


def test_the_chance_is_conditioned_on_the_state():
    rng = np.random.default_rng(0)
    for plain in NETWORKS:
        graph = plain.graph()
        for state in plain.states(5, rng):
            assert reliability(graph, state=state).mean == pytest.approx(plain.chance(state))
    with pytest.raises(ValueError, match="shape"):
        reliability(GRAPH, state=[2, 2])


def test_crews_answer_in_any_order():
    rng = np.random.default_rng(0)
    for plain in NETWORKS:
        probe, out, paid = Probe(graph := plain.graph(), "weighted"), [], 0.0
        world = sample_world(graph, 1)
        while not probe.done:
            now_out = probe.next_edges(3)
            assert now_out[: len(out)] == out
            assert 1 <= len(set(now_out)) == len(now_out) <= 3
            assert probe.chance == pytest.approx(plain.chance(tuple(probe.state.tolist())))
            out = probe.next_edges(3)
            edge = out.pop(rng.integers(len(out)))
            probe.answer(world[edge], edge)
            paid += plain.cost[edge]
        assert (probe.connected, probe.cost) == (plain.joins(world), pytest.approx(paid))
        assert (probe.next_edges(3), probe.result()["pending_edges"]) == ([], out)


@pytest.mark.parametrize(
    ("graph", "busy"),
    [
        (chain(0.9, 0.9, 0.9), 3),
        (bundle(0.2, 0.2, 0.2), 3),
        (bundle(0.9, 0.9), 1),
        (chain(0.2, 0.2), 1),
    ],
)
def test_a_crew_waits_if_the_likelier_answers_would_decide(graph, busy):
    assert len(Probe(graph).next_edges(3)) == busy


def test_an_answer_must_name_its_link_while_several_are_out():
    probe = Probe(chain(0.9, 0.9, 0.9))
    first, second, _ = probe.next_edges(3)
    with pytest.raises(ValueError, match="say which"):
        probe.answer(True)
    probe.answer(False, second)
    probe.answer(True, first)  # a crew that reports after the verdict was paid all the same
    assert (probe.connected, probe.cost, probe.result()["pending_cost"]) == (False, 2, 1)


def test_run_has_that_many_tests_under_way_and_keeps_their_answers_after_a_failure():
    probe, all_three = Probe(chain(0.9, 0.9, 0.9, 0.9)), threading.Barrier(3, timeout=30)

    def test(edge):
        if edge < 3:
            all_three.wait()
        if edge == 0:
            raise RuntimeError("a flat tyre")
        return True

    with pytest.raises(RuntimeError, match="tyre"):
        probe.run(test, crews=3)
    assert (probe.state[:3].tolist(), probe.pending[0]) == ([2, 1, 1], 0)
    assert probe.run(lambda edge: True, crews=3)["tests"] == 4


def test_skipped_links_are_gone_round_for_as_long_as_a_verdict_is_possible():
    rng, blocked = np.random.default_rng(0), 0
    for plain in NETWORKS * 2:
        graph = plain.graph()
        world, skipped = (
            sample_world(graph, int(rng.integers(99))),
            rng.random(graph.num_edges) < 0.3,
        )
        skipped &= graph.cost > 0
        asked = []

        def test(edge, asked=asked, skipped=skipped, world=world):
            asked.append(edge)
            if skipped[edge]:
                raise UntestableError
            return world[edge]

        probe = Probe(graph, "weighted")
        result, state = probe.run(test), tuple(probe.state.tolist())
        assert len(asked) == len(set(asked))
        assert result["connected"] == plain.verdict(
            tuple(np.where(skipped, UNTESTED, world).tolist())
        )
        assert result["chance"] == pytest.approx(plain.chance(state))
        if result["connected"] is None:
            blocked += 1
            assert result["stopped"] == "skipped"
            assert (
                plain.matters(state) & {*probe.skipped}
                <= {*result["settling_edges"]}
                <= {*probe.skipped}
            )
    assert blocked > 5


def test_only_the_skipped_links_that_matter_are_named_and_one_can_still_be_answered():
    probe = Probe(GRAPH)
    probe.skip(0)
    probe.skip(1)
    probe.answer(False, 2)
    assert (probe.result()["settling_names"], probe.chance) == (["s -> t"], pytest.approx(0.2))
    with pytest.raises(ValueError, match="skipped"):
        probe.next_edge()
    probe.answer(True, 0)
    assert (probe.connected, probe.skipped) == (True, [1])


def test_any_answer_can_be_corrected_or_taken_back():
    probe = Probe(GRAPH, "optimal", known={2: False})
    probe.answer(False, 0)
    probe.answer(True, 1)
    probe.correct(True, ("s", "t"))
    assert (probe.connected, probe.cost) == (True, 8)
    assert (probe.undo(0), probe.undo(2), probe.cost) == (0, 2, 5)
    assert probe.run(lambda edge: edge == 2)["certificate_edges"] == [1, 2]
    for bad in (lambda: Probe(GRAPH).undo(1), lambda: Probe(GRAPH).correct(True, 1)):
        with pytest.raises(ValueError, match="no answer for s -> a"):
            bad()


def test_what_the_graph_knows_can_be_corrected_and_restored(tmp_path):
    with Probe(feeder(), journal=tmp_path / "day", known={"Hydro": False}) as probe:
        probe.correct(False, ("Grid", "Mill"))
        assert (probe.connected, probe.cost) == (False, 0)
    with Probe(feeder(), journal=tmp_path / "day") as probe:
        assert probe.connected is False
        probe.undo(("Grid", "Mill"))
        assert probe.run(lambda edge: True)["certificate_names"][0] == "Grid -- Mill"


def test_resuming_with_the_same_known_links_does_not_undo_a_correction(tmp_path):
    path = tmp_path / "day.jsonl"
    with Probe(GRAPH, journal=path, known={1: True, 2: True}) as probe:
        probe.undo(1)
        probe.correct(False, 2)
    with (
        pytest.warns(UserWarning, match="ignored"),
        Probe(GRAPH, "auto", path, {1: True, 2: True}) as probe,
    ):
        assert probe.state.tolist() == [2, 2, 0]


def test_every_step_survives_a_kill_and_counts_in_a_history(tmp_path):
    path, seen = tmp_path / "day.jsonl", []
    with Probe(feeder(), "weighted", path, {"Bridge": True}) as probe:
        out = probe.next_edges(3)
        steps = [
            lambda: probe.answer(True, out[1]), lambda: probe.skip(out[0]),
            lambda: probe.next_edges(3), lambda: probe.correct(False, out[1]),
            lambda: probe.undo("Bridge"), lambda: probe.undo(out[2]), probe.undo, probe.undo,
        ]  # fmt: skip
        for step in steps:
            step()
            seen.append((path.read_bytes(), probe.result(), probe.state))
    for content, result, state in seen:
        path.write_bytes(content + b'{"event": "te')
        with Probe(feeder(), "weighted", path) as resumed:
            assert (resumed.result(), resumed.state.tolist()) == (result, state.tolist())
        answers = np.where(feeder().cost > 0, state, UNTESTED)
        assert load_history(path, feeder()).tolist() == [answers.tolist()] * int(min(answers) < 2)


def test_a_released_journal_takes_the_new_events_even_if_its_header_was_cut_short(
    formats, tmp_path
):
    old, path = (formats / "v1" / "journal.jsonl").read_bytes(), tmp_path / "day.jsonl"
    for content, state in ((old, [0, 2, 2]), (old[:60], [2, 2, 2])):
        path.write_bytes(content)
        with Probe(GRAPH, journal=path, known={2: True}) as probe:
            probe.undo(2)
        with Probe(GRAPH, journal=path) as probe:
            assert probe.state.tolist() == state


def test_it_stops_as_soon_as_a_verdict_is_likely_enough():
    for plain in NETWORKS:
        probe = Probe(graph := plain.graph(), "weighted", confidence=0.9)
        world = sample_world(graph)
        while 0.1 < (chance := plain.chance(tuple(probe.state.tolist()))) < 0.9:
            probe.answer(world[probe.next_edge()])
        result = probe.result()
        if plain.verdict(tuple(probe.state.tolist())) is None:
            assert (result["stopped"], result["likely"]) == ("likely", chance > 0.5)
            assert (result["connected"], result["certificate"]) == (None, [])
        assert probe.done


def test_a_sampled_chance_counts_by_its_limit():
    wide = erdos_renyi(60, 300, False, seed=0).replace(p=np.full(300, 0.25))
    found = Probe(wide, "greedy").result()
    assert found["chance_episodes"] > 0
    for margins, stops in ((0.5, False), (1.1, True)):
        confidence = found["chance"] - margins * found["chance_margin"]
        assert Probe(wide, "greedy", confidence=confidence).done == stops


@pytest.mark.parametrize("confidence", [0.5, 0, 99, float("nan"), True, "0.9"])
def test_a_bad_confidence_is_refused(confidence):
    with pytest.raises(ValueError, match=r"above 0\.5 and at most 1"):
        Probe(GRAPH, confidence=confidence)


def test_a_confidence_of_one_needs_a_proof_and_none_uses_a_history():
    assert not Probe(chain(1.0), confidence=1).done
    with pytest.warns(UserWarning, match="independently"):
        Probe(GRAPH.with_history([[1, 1, 1]]), "greedy", confidence=0.9)


def test_a_budget_counts_the_pending_tests_and_is_spent_on_a_verdict():
    probe = Probe(chain(0.9, 0.9, 0.9, 0.9), max_tests=2)
    probe.skip()
    assert len(probe.next_edges(3)) == 2
    assert (probe.run(lambda edge: True)["stopped"], probe.tests) == ("max tests", 2)
    edges = [(0, 1, 0.9, 1), (1, 2, 0.9, 1), (0, 2, 0.6, 50)]
    graph = UncertainGraph.from_edges(edges, 0, 2)
    assert (Probe(graph).next_edge(), Probe(graph, max_tests=1).next_edge()) == (0, 2)
