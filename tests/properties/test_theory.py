"""Solvers and kernels against textbook solutions of generated processes."""

import math

import numpy as np
import pytest
from hypothesis import Phase, assume, given, reject
from hypothesis import strategies as st
from scipy import stats

import spn
from tests.properties import theory
from tests.properties.building import build
from tests.properties.processes import CAPACITY, markov_nets, semi_markov_nets, stochastic_matrices
from tests.properties.searching import effort
from tests.statistics import assert_bounded_mean, assert_close

RUNS = 100_000
SAMPLED = {"phases": [Phase.generate]}  # shrinking would hunt for a false alarm


def close(expected, error=1e-9):
    return pytest.approx(expected, rel=error, abs=error)


def chain_of(spec):
    chain = theory.Chain(spec)
    assume(not chain.time_stands_still())
    chain.reduce()
    return chain


def job(spec):
    net, arguments = build(spec)
    return net, arguments | {"times": [float(time) for time in spec.times]}


def assert_total(estimate, expected):
    """A total that was seldom or never seen may show too small a spread: allow one part in RUNS."""
    assert_bounded_mean(estimate.mean, expected, estimate.std, max(estimate.std, 3), RUNS)


@effort(1)
@given(spec=markov_nets())
def test_reachability_finds_the_markings_of_a_plain_search(spec):
    chain, reachable = theory.Chain(spec), spn.reachability(build(spec)[0])
    graph = reachable.to_networkx()
    number = {node: chain.states.index(marking) for node, marking in graph.nodes(data="marking")}
    found = sorted((number[source], number[target], name) for source, target, name in graph.edges)
    assert found == sorted(move[:3] for move in chain.moves)
    assert (len(reachable), reachable.tangible_count) == (len(chain.states), chain.lasting.sum())


@effort(1.5)
@given(spec=markov_nets())
def test_a_markov_net_is_solved_as_by_the_matrix_exponential(spec):
    chain, (net, arguments) = theory.Chain(spec), job(spec)
    if chain.time_stands_still():
        with pytest.raises(spn.Error, match="time stands still"):
            spn.solve(net, **arguments)
        return
    chain.reduce()
    solution, cost = spn.solve(net, **arguments), spec.costs["c"]
    probabilities, time = chain.probabilities(spec.times), chain.time_spent(spec.until)
    for name in solution.names:
        values = chain.values(spec.measures.get(name, name))[chain.lasting]
        assert solution.mean(name) == close(probabilities @ values)
        assert solution.std(name) ** 2 + solution.mean(name) ** 2 == close(
            probabilities @ values**2
        )
        assert solution.time_average(name).mean == close(time @ values / spec.until)
    for name in net.transitions:
        assert solution.firings(name).mean == close(chain.firings(time)[name])
    discounted = chain.time_spent(spec.until, math.log1p(cost.discount_rate))
    assert solution.cost("c").mean == close(chain.cost(cost, discounted))


@effort(1)
@given(spec=markov_nets())
def test_a_steady_state_is_the_limit_of_the_matrix_power(spec):
    chain, net, cost = chain_of(spec), build(spec)[0], spec.costs["c"]
    steady, limit = spn.steady_state(net), chain.limit()
    for place in spec.tokens:
        assert steady.mean(place) == close(limit @ chain.values(place)[chain.lasting])
    for name in net.transitions:
        assert steady.throughput(name) == close(chain.firings(limit, from_start=False)[name])
    assert steady.cost_rate("c") == close(chain.cost(cost, limit, from_start=False))
    if cost.discount_rate > 0:
        discounted = chain.time_spent(200, math.log1p(cost.discount_rate))
        assert steady.total_cost("c") == close(chain.cost(cost, discounted))


@effort(0.25, **SAMPLED)
@given(spec=markov_nets())
def test_a_markov_net_is_simulated_as_the_matrix_exponential_says(kernel, spec):
    chain, (net, arguments) = chain_of(spec), job(spec)
    result = spn.simulate(net, runs=RUNS, seed=1, workers=1, kernel=kernel, **arguments)
    probabilities, cost = chain.probabilities(spec.times), spec.costs["c"]
    for name in result.names:
        values = chain.values(spec.measures.get(name, name))[chain.lasting]
        means = probabilities @ values
        std = np.sqrt(np.abs(probabilities @ values**2 - means**2))
        assert_bounded_mean(result.mean(name), means, std, CAPACITY, RUNS)
    for name, count in chain.firings(chain.time_spent(spec.until)).items():
        assert_total(result.firings(name), count)
    discounted = chain.time_spent(spec.until, math.log1p(cost.discount_rate))
    assert_total(result.cost("c"), chain.cost(cost, discounted))


def as_weibull(spec):
    """Each exponential becomes a Weibull of shape 1 that runs at the speed of its rate."""
    for step in spec.steps:
        if step.law.kind == "Exponential":
            step.speed = ("*", step.speed, step.law.arguments["rate"])
            step.law = type(step.law)("Weibull", {"scale": 1, "shape": 1})
    return spec


@effort(0.12, **SAMPLED)
@given(spec=markov_nets())
def test_a_weibull_of_shape_one_is_an_exponential_under_every_memory_policy(kernel, spec):
    chain = chain_of(spec)
    probabilities, time = chain.probabilities(spec.times), chain.time_spent(spec.until)
    for memory in ("enabling", "age", "resample"):
        for step in as_weibull(spec).steps:
            step.memory = memory
        net, arguments = job(spec)
        result = spn.simulate(net, runs=RUNS, seed=1, workers=1, kernel=kernel, **arguments)
        for place in spec.tokens:
            means = probabilities @ chain.values(place)[chain.lasting]
            assert_bounded_mean(result.mean(place), means, result.std(place), CAPACITY, RUNS)
        for name, count in chain.firings(time).items():
            assert_total(result.firings(name), count)


@effort(0.2)
@given(spec=markov_nets())
def test_the_semi_markov_solver_takes_a_weibull_of_shape_one_for_an_exponential(spec):
    chain, cost = chain_of(spec), spec.costs["c"]
    for step in as_weibull(spec).steps:
        step.memory = "resample"
    net, arguments = job(spec)
    solution, steady = spn.solve(net, **arguments), spn.steady_state(net)
    for place in spec.tokens:
        values = chain.values(place)[chain.lasting]
        assert solution.mean(place) == close(chain.probabilities(spec.times) @ values, 2e-6)
        assert steady.mean(place) == close(chain.limit() @ values, 2e-6)
    discounted = chain.time_spent(spec.until, math.log1p(cost.discount_rate))
    assert solution.cost("c").mean == close(chain.cost(cost, discounted), 1e-5)
    if cost.discount_rate > 0:
        discounted = chain.time_spent(200, math.log1p(cost.discount_rate))
        assert steady.total_cost("c") == close(chain.cost(cost, discounted), 1e-5)


@pytest.mark.slow
@effort(0.2, **SAMPLED)
@given(spec=semi_markov_nets())
def test_simulated_races_agree_with_the_semi_markov_solver(kernel, spec):
    net, arguments = job(spec)
    try:
        solution = spn.solve(net, tolerance=1e-4, **arguments)
    except spn.Error as error:
        if "time stands still" in str(error) or "cannot have lasted" in str(error):
            reject()
        raise
    result = spn.simulate(net, runs=RUNS, seed=1, workers=1, kernel=kernel, **arguments)
    for name in result.names:
        exact = solution.mean(name), solution.std(name)
        assert_bounded_mean(result.mean(name), *exact, CAPACITY, RUNS)
        assert_total(result.time_average(name), solution.time_average(name).mean)
    for name in net.transitions:
        assert_total(result.firings(name), solution.firings(name).mean)
    assert_total(result.cost("c"), solution.cost("c").mean)


_scale = st.sampled_from([1.0, 0.6, 2.5])
WAITS = st.one_of(
    _scale.map(lambda x: (spn.Weibull(scale=x, shape=2), stats.weibull_min(2, scale=x))),
    _scale.map(lambda x: (spn.Lognormal(mu=0, sigma=x / 3), stats.lognorm(x / 3))),
    _scale.map(lambda x: (spn.Gamma(shape=3, scale=x / 2), stats.gamma(3, scale=x / 2))),
    _scale.map(lambda x: (spn.Normal(mean=0.5, sd=x), stats.truncnorm(-0.5 / x, np.inf, 0.5, x))),
)


@effort(0.15, **SAMPLED)
@given(
    choices=stochastic_matrices(final_rows=True), elapsed=st.sampled_from([0, 0.7]), data=st.data()
)
def test_a_semi_markov_kernel_follows_the_renewal_equations(kernel, choices, elapsed, data):
    waits = [[data.draw(WAITS) for _ in choices] for _ in choices]
    delays = {(str(i), str(k)): waits[i][k][0] for i, k in np.argwhere(choices)}
    laws, times = [[law for _, law in row] for row in waits], np.arange(5)
    coarse, fine = (
        theory.renewal_solution(choices, laws, 4, 4 * steps, elapsed)[::steps]
        for steps in (100, 200)
    )
    exact = fine + (fine - coarse) / 3
    net, states = (
        spn.from_semi_markov(choices, delays, elapsed=elapsed),
        map(str, range(len(choices))),
    )
    solution = spn.solve(net, times=times)
    result = spn.simulate(net, until=4, times=times, runs=RUNS, seed=1, workers=1, kernel=kernel)
    for state, column in zip(states, exact.T.clip(0, 1), strict=True):
        assert solution.mean(state) == close(column, 1e-6)
        assert_bounded_mean(result.mean(state), column, np.sqrt(column * (1 - column)), 1, RUNS)


@effort(0.15, **SAMPLED)
@given(matrix=stochastic_matrices(), step=st.sampled_from([0.1, 1, 1 / 12, math.pi]))
def test_a_discrete_chain_follows_the_powers_of_its_matrix(kernel, matrix, step):
    counts, net = np.array([0, 0.5, 1, 2, 3, 7.9, 12]), spn.from_step_matrix(matrix, step=step)
    exact = np.array([np.linalg.matrix_power(matrix, int(n))[0] for n in counts]).clip(0, 1)
    job = {"until": 12 * step, "times": counts * step}
    solution = spn.solve(net, **job)
    result = spn.simulate(net, runs=RUNS, seed=1, workers=1, kernel=kernel, **job)
    for state, column in zip(net.places, exact.T, strict=True):
        assert solution.mean(state) == close(column)
        assert_bounded_mean(result.mean(state), column, np.sqrt(column * (1 - column)), 1, RUNS)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [30, 400])
def test_95_percent_intervals_cover_about_95_percent_of_the_time(kernel, runs):
    net, trials = spn.example("queue", room=6), 600
    net.cost("waiting", per_time=net.places["customers"], discount_rate=0.1)
    exact, covered = spn.solve(net, times=[8]), []

    def quantities(result):
        totals = (result.firings("serve"), result.cost("waiting"), result.time_average("customers"))
        grid = [result.interval(name) for name in ("customers", "full")]
        return np.array([*(each.interval() for each in totals), *np.squeeze(grid)])

    truth = quantities(exact)[:, 0]
    for seed in range(trials):
        job = {"until": 8, "times": [8], "runs": runs, "workers": 1, "kernel": kernel}
        low, high = quantities(spn.simulate(net, seed=seed, **job)).T
        covered.append((low <= truth) & (truth <= high))
    shares, stderr = np.mean(covered, axis=0), math.sqrt(0.95 * 0.05 / trials)
    # Intervals are widened for few runs, and for a probability, so they may cover more.
    assert_close(np.minimum(shares, 0.95), 0.95, stderr)
    if runs == 400:
        assert_close(shares[:4], 0.95, stderr)
