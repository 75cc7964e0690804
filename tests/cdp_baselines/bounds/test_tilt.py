from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logit, rel_entr

from cdp_baselines import sampled_bound, solve
from cdp_baselines.bounds import budget
from cdp_baselines.bounds.budget import Budget
from cdp_baselines.bounds.candidates import TiltBound
from cdp_baselines.bounds.kernels.node_slacks import estimate_slacks
from cdp_baselines.bounds.kernels.pivots import set_prices, world_value
from cdp_baselines.bounds.kernels.tilts import PRICED, measure_round
from cdp_baselines.bounds.lookahead import NO_GAIN, Lookahead, survey_root
from cdp_baselines.bounds.sampled import _priced
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_baselines.bounds.tilt import TiltEstimator, Tilts
from cdp_baselines.bounds.tilt_fit import TiltFit
from cdp_gym import estimate_cost, initial_state, make_policy, verdict
from cdp_gym.generators import LARGE_FAMILIES, family_graph, large_graph
from hard_bounds import HARD, too_many
from reference import joins, messy_graph, open_states


def all_worlds(edges):
    return np.array(list(product([0, 1], repeat=edges)))


def chances_of(worlds, p):
    return np.where(worlds, p, 1 - p).prod(axis=1)


def kl(p, q):
    return rel_entr(p, q) + rel_entr(1 - p, 1 - q)


def information(worlds, has_verdict, p, q):
    """T, summed over every world."""
    true, moved = chances_of(worlds, p) * has_verdict, q != p
    shift = logit(q[moved]) - logit(p[moved])
    tilted = chances_of(worlds, q) @ has_verdict
    return rel_entr(true.sum(), tilted) + true @ (worlds - p)[:, moved] @ shift


def exact_bound(estimator, tilts, edge=None, answer=None):
    """In the unit of cost, perhaps after one answer. A world's pricing has tests of its own."""
    worlds, space = all_worlds(len(estimator.p)), tilts.round.space
    p, q, rest = estimator.p.copy(), tilts.q.copy(), tilts.rest.copy()
    if edge is not None:
        p[edge], q[..., edge], rest[:, edge] = answer, answer, 0
    space = space._replace(prices=space.prices.copy())
    for side in range(2):
        set_prices(space.prices, side, p, rest[side], 1.0)
    values, verdicts = np.array([world_value(space, False) for space.present[:] in worlds]).T
    total = chances_of(worlds, p) @ values
    for side, tilt in np.ndindex(tilts.weights.shape):
        total += tilts.weights[side, tilt] * information(worlds, verdicts == side, p, q[side, tilt])
    return total * tilts.unit


def random_tilts(estimator, rng):
    p, cost = estimator.p, estimator.cost / estimator.space.unit
    q = expit(logit(p) + rng.normal(rng.normal(size=(2, 2, 1)), 0.5, (2, 2, len(p))))
    return Tilts(estimator, q, rng.uniform(0, 3, (2, 2)) * np.median(cost))


@pytest.mark.parametrize("seed", range(30))
def test_every_strategy_gathers_the_information_that_the_inequality_asks_for(seed):
    graph, rng = messy_graph(seed, 4, 6), np.random.default_rng(seed)
    worlds, p, tightest = all_worlds(6), graph.p, 0.0
    connected = np.array([joins(graph, world) for world in worlds])
    for policy in [make_policy(name, graph) for name in ("optimal", "greedy", "random")]:
        tested, asked = np.zeros(worlds.shape), {}
        for world, row in zip(worlds, tested, strict=True):
            state = initial_state(graph)
            while verdict(graph, state) is None:
                edge = asked.setdefault(state.tobytes(), policy(state))
                state[edge], row[edge] = world[edge], 1
        for has_verdict, size in product([connected, ~connected], [0.01, 0.3, 1, 4]):
            q = expit(logit(p) + size * rng.normal(rng.normal(), 1, 6))
            gathered = (chances_of(worlds, p) * has_verdict) @ tested @ kl(p, q)
            needed = information(worlds, has_verdict, p, q)
            assert needed <= gathered + 1e-12
            tightest = max(tightest, needed / gathered)
    assert tightest > 0.5


@pytest.mark.parametrize("seed", range(24))
def test_any_tilts_split_the_costs_and_bound_the_optimum(seed):
    graph, rng = messy_graph(seed, 5, 8, extreme=seed % 3 == 0), own_rng(seed)
    solution = solve(graph)
    for state in open_states(graph, 2, seed):
        estimator = PivotEstimator.of(graph, state)
        fit = TiltFit(estimator, rng, Budget(None, 3000))
        fit.improve(1.0)
        for tilts in (random_tilts(estimator, rng), fit.tilts()):
            charged = (tilts.weights[..., None] * kl(estimator.p, tilts.q)).sum(axis=1)
            paid = (charged + tilts.rest) * estimator.space.unit
            assert (tilts.rest >= 0).all()
            assert paid == pytest.approx(np.tile(estimator.cost, (2, 1)))
            assert exact_bound(estimator, tilts) <= solution.value(state) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_samples_are_unbiased_at_the_true_ratios_and_low_at_others(seed):
    graph, rng = messy_graph(seed, 5, 8), own_rng(seed)
    estimator = PivotEstimator.of(graph, initial_state(graph))
    tilts, worlds = random_tilts(estimator, rng), all_worlds(len(estimator.p))
    space, verdicts = estimator.space, []
    for space.present[:] in worlds:
        verdicts.append(world_value(space, False)[1])
    ratios = np.array([
        [chances_of(worlds, estimator.p) @ own / (chances_of(worlds, q) @ own) for q in each]
        for own, each in zip([np.equal(verdicts, side) for side in (0, 1)], tilts.q, strict=True)
    ])  # fmt: skip
    exact, usual = exact_bound(estimator, tilts), rng.random(2) * space.prices.max()
    for factor in (1, 2):
        sampler = TiltEstimator(tilts, factor * ratios, usual)
        rounds = np.array([sampler.values(key) for key in draw_keys(rng, 400)])
        error, stderr = rounds.mean() - exact, rounds.mean(axis=1).std() / 20
        assert rounds.min() >= sampler.floor
        assert abs(error) < 4 * stderr if factor == 1 else error < -4 * stderr


@pytest.mark.parametrize("seed", range(6))
def test_what_the_certificates_pay_adds_up_to_the_worlds_values(seed):
    graph = messy_graph(seed, 8, 20)
    graph = graph.replace(cost=1 + np.random.default_rng(seed).random(20))  # so that none tie
    estimator = PivotEstimator.of(graph, initial_state(graph))
    batch, edges = random_tilts(estimator, own_rng(seed)).round, len(estimator.p)
    paid, values = np.zeros((2, edges)), np.zeros(2)
    measure_round(batch, np.uint64(seed), np.zeros(5), np.zeros((5, edges)), paid)
    worlds = np.unpackbits(batch.present[0].view(np.uint8), axis=1, bitorder="little").T
    for world in worlds[:: len(worlds) // PRICED]:
        batch.space.present[:] = world
        value, side = world_value(batch.space, False)
        values[side] += value
    assert paid.sum(axis=1) == pytest.approx(values)


@pytest.mark.parametrize("seed", range(12))
def test_the_slacks_that_a_lookahead_estimates_are_never_too_high_on_average(seed):
    graph, rng = messy_graph(seed, 4, 7), own_rng(seed)
    if seed % 3 == 0:  # so that a round often has no world of one verdict
        graph = graph.replace(p=graph.p**4 if seed % 2 else 1 - graph.p**4)
    estimator = PivotEstimator.of(graph, initial_state(graph))
    tilts, stream = random_tilts(estimator, rng), draw_keys(rng, 1)
    problem = Lookahead(estimator.survey(stream[0], 50), rng, 100, tilts=tilts).problem
    true = estimator.cost - exact_bound(estimator, tilts)
    for (edge, p), answer in product(enumerate(estimator.p), [0, 1]):
        true[edge] += (p if answer else 1 - p) * exact_bound(estimator, tilts, edge, answer)
    draws = np.array([estimate_slacks(problem, problem.start, stream, 40)[1] for _ in range(900)])
    assert (true > -1e-6).all()
    unseen = 3 * estimator.cost / (900 * 40)  # a kind of world that no draw has met
    assert (draws.mean(axis=0) <= true + 4.5 * draws.std(axis=0) / 30 + unseen).all()
    assert draws.mean(axis=0).sum() >= 0.5 * true.sum() - 0.02 * estimator.cost.sum()


WIDE = family_graph("grid", 12, seed=1).replace(cost=np.logspace(-4, 4, 12))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*HARD, "costs over eight orders"])
@pytest.mark.parametrize(("samples", "ahead"), [(1500, False), (6000, True)])
def test_the_limit_covers_the_optimum(name, samples, ahead):
    graph, runs = HARD.get(name, WIDE), 60
    estimator, bounds = PivotEstimator.of(graph, initial_state(graph)), []
    for seed in range(runs):
        rng, spending = own_rng(seed), Budget(None, samples)
        (tilts := TiltBound(estimator, rng, spending)).fit(0.35)
        root = survey_root(estimator, rng, spending, 100)
        bounds.append(_priced(tilts, tilts.look_ahead(*root, 0.7) if ahead else NO_GAIN, spending))
    optimum = solve(graph).cost
    assert not too_many(sum(each.value > optimum * (1 + 1e-9) for each in bounds), runs)
    assert np.median([each.mean for each in bounds]) > 0.1 * optimum


@pytest.mark.slow
def test_a_lookahead_raises_the_tilt_bound():
    graph = large_graph("planar", 100, seed=0)
    plain, ahead = (
        sampled_bound(graph, samples=150_000, lookahead=each, tilt=True) for each in (False, True)
    )
    assert ahead.method.startswith("sampled tilt bound")
    assert "lookahead" in ahead.method
    assert ahead.mean > plain.mean


@pytest.mark.slow
@pytest.mark.parametrize("family", LARGE_FAMILIES)
def test_on_large_graphs_it_beats_the_pivot_bound_and_stays_below_a_real_cost(family):
    graph = large_graph(family, 900 if family == "sparse" else 300, seed=1)
    bound, pivot = (sampled_bound(graph, samples=20_000, lookahead=each) for each in (True, False))
    paid = estimate_cost(graph, make_policy("influence", graph), 120)
    assert bound.method.startswith("sampled tilt bound")
    assert 1.05 * pivot.value < bound.value < bound.mean < paid.mean + paid.margin


def test_lookahead_is_kept_where_it_gives_more():
    bound = sampled_bound(large_graph("sparse", 75, seed=3), samples=60_000)
    assert bound.method.startswith("sampled pivot bound")
    assert "lookahead" in bound.method


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_one_seed_gives_one_result_in_any_unit_and_on_any_clock(unit, monkeypatch):
    graph, ticks = large_graph("lattice", 200, seed=0), iter(range(0, 10**9, 1000))
    plain = sampled_bound(graph, samples=8000)
    monkeypatch.setattr(budget.time, "monotonic", lambda: next(ticks))
    scaled = sampled_bound(graph.replace(cost=unit * graph.cost), samples=8000)
    assert plain.method == scaled.method
    assert "tilt" in plain.method
    assert (scaled.value / unit, scaled.stderr / unit) == pytest.approx((plain.value, plain.stderr))
    assert plain.samples == pytest.approx(8000, rel=0.02)
