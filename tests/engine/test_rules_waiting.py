"""The time that tokens spend in a place."""

import math

import numpy as np
import pytest

import spn
from spn import Deterministic, Exponential, Immediate, Uniform
from tests.statistics import assert_close, assert_estimate, assert_share

SHARES = np.array([0.1, 0.5, 0.9, 0.99])


def single_server(net, arrive, service):
    queue, free, busy = net.place("queue"), net.place("free", 1), net.place("busy")
    net.transition("arrive", Exponential(rate=arrive), outputs=queue)
    net.transition("start", Immediate(), inputs=[queue, free], outputs=busy)
    net.transition("serve", service, inputs=busy, outputs=free)
    return net.waiting_time("wait", queue)


def test_the_mean_wait_is_pollaczek_and_khinchines(net, sample):
    wait = single_server(net, 0.5, Uniform(0, 2))
    assert_estimate(sample(net, until=1e5, runs=40).waiting_time(wait), 0.5 * 4 / 3 / (2 * 0.5))


def test_first_come_first_served_gives_an_exponential_tail(net, sample):
    """Half of the customers of this M/M/1 queue do not wait, and the rest wait Exp(0.5)."""
    single_server(net, 0.5, Exponential(rate=1))
    found = np.array(
        [
            sample(net, until=2e4, runs=4, seed=seed)
            .waiting_time("wait")
            .quantile([0.4, 0.75, 0.95])
            for seed in range(30)
        ]
    )
    assert not found[:, 0].any()
    assert_close(found.mean(0)[1:], 2 * np.log([2, 10]), found.std(0, ddof=1)[1:] / 30**0.5)


@pytest.mark.parametrize("law", [spn.Weibull(scale=3, shape=0.7), Exponential(rate=0.25)], ids=repr)
def test_a_clock_for_each_token_takes_its_own_token(net, sample, law):
    queue = net.place("queue")
    net.transition("arrive", Deterministic(0.1), inputs=net.place("outside", 100), outputs=queue)
    net.transition("leave", law, inputs=queue, servers=math.inf)
    net.waiting_time("stay", queue)
    found = sample(net, until=1e4, runs=200).waiting_time("stay")
    assert found.tokens == 20_000
    assert_estimate(found, law.mean())
    assert_share(law.cdf(found.quantile(SHARES)), SHARES, found.tokens)


def test_nobody_waits_beyond_a_fixed_patience(net, sample):
    single_server(net, 2, Exponential(rate=1))
    net.transition("give up", Deterministic(3), inputs="queue", servers=math.inf, drops="oldest")
    found = sample(net, until=1000, runs=10).waiting_time("wait")
    assert found.quantile([0.7, 1]) == pytest.approx(3, rel=1e-12)


def test_batches_resets_and_loops_each_move_their_own_tokens(net, once, sample):
    queue = net.place("queue", 2)
    once("three come", Deterministic(1), outputs={queue: 3})
    net.transition("three go", spn.Periodic(100, 2), inputs={queue: 3})  # 2, 2 and 1
    net.transition("one goes round", spn.Periodic(100, 4), inputs=queue, outputs=queue)  # 3
    once("start again", Deterministic(8), resets={queue: 1})  # 7 and 4
    net.waiting_time("wait", queue)
    found = sample(net, until=20, runs=3).waiting_time("wait")
    assert (found.tokens, found.mean, found.stderr) == (18, 19 / 6, 0)
    assert found.quantile(np.arange(1, 7) / 6).tolist() == [1, 2, 2, 3, 4, 7]


def test_a_line_grows_as_it_needs_to_and_a_copy_takes_it_along(net, sample):
    queue = net.place("queue")
    net.transition("arrive", spn.Periodic(1), outputs=queue)
    net.transition("serve", spn.Periodic(2, offset=1.5), inputs=queue)
    net.waiting_time("wait", queue)
    found = sample(net, until=10_000, runs=3).waiting_time("wait")
    assert found.mean == 2500  # the kth waits k - 0.5
    assert found.quantile([0.2, 0.9]) == pytest.approx([999.5, 4499.5], rel=0.01)
    run = spn.start(net)
    run.advance(500)
    assert run.copy().advance(2000) == run.advance(2000)


def test_intervals_cover_though_the_tokens_of_a_run_depend_on_one_another(net):
    """All ten wait for one gate that is shut for Exp(1), but only in half of the runs."""
    queue, gate = net.place("queue"), net.place("gate")
    chosen = spn.one_of((0.5, {queue: 10}), (0.5, None))
    net.transition("come", Immediate(), inputs=net.place("outside", 1), outputs=chosen)
    net.transition("open", Exponential(rate=1), outputs=gate, inhibitors=gate)
    net.transition("pass", Immediate(), inputs=queue, reads=gate)
    net.waiting_time("wait", queue)
    job = {"until": 50, "runs": 400, "times": [0], "workers": 1}
    found = [spn.simulate(net, seed=seed, **job).waiting_time("wait") for seed in range(200)]
    errors = np.array([each.stderr for each in found])
    assert_close(np.mean(errors**2), 1 / 200, np.std(errors**2) / 200**0.5)
    covered = np.mean([low <= 1 <= high for low, high in (each.interval() for each in found)])
    assert_share(min(covered, 0.95), 0.95, 200)


def test_following_a_place_changes_no_run(net):
    queue = net.place("queue")
    net.transition("arrive", Exponential(rate=2), outputs=spn.one_of((0.5, queue), (0.5, None)))
    net.transition("leave", Exponential(rate=1), inputs=queue, servers=3)
    before = spn.trace(net, until=50, seed=1)
    net.waiting_time("wait", queue)
    assert spn.trace(net, until=50, seed=1) == before


@pytest.mark.parametrize(("arrive", "words"), [(0, "no token"), (1e-3, "few or none")])
def test_a_wait_that_the_runs_hardly_saw_is_doubted(net, arrive, words):
    single_server(net, arrive, Exponential(rate=1))
    with pytest.warns(RuntimeWarning, match=words):
        assert spn.simulate(net, until=100, runs=200, seed=1).waiting_time("wait").doubt


def test_clocks_that_would_change_hands_are_warned_of(net):
    single_server(net, 2, Exponential(rate=1))
    net.transition("give up", Deterministic(3), inputs="queue", servers=math.inf)
    with pytest.warns(RuntimeWarning, match="'give up' drops='oldest'"):
        spn.simulate(net, until=1, runs=1)


def test_rival_clocks_for_one_token_and_a_refill_that_keeps_clocks_are_warned_of(net):
    stock, each = net.place("stock", 3), {"servers": math.inf, "drops": "oldest"}
    net.transition("expire", Deterministic(1), inputs=stock, **each)
    net.transition("spoil", Exponential(rate=1), inputs=stock, **each)
    with pytest.warns(RuntimeWarning, match="'expire', 'spoil' each run clocks"):
        spn.simulate(net, until=1, runs=1)
    net.remove("spoil")
    net.waiting_time("age", stock)
    net.transition("replace", spn.Periodic(0.5), resets={stock: 3})
    with pytest.warns(RuntimeWarning, match="'replace' restarts='expire'"):
        spn.simulate(net, until=1, runs=1)


def test_a_comparison_gives_each_variants_wait_and_refuses_their_difference():
    def build(service):
        single_server(net := spn.Net(), 0.5, Deterministic(service))
        return net

    job = {"net": build, "until": 2e4, "runs": 30, "seed": 1}
    found = spn.compare(variants := {"quick": {"service": 0.5}, "slow": {"service": 1}}, **job)
    assert_estimate(found.estimate("wait", "quick"), 1 / 12)
    assert_estimate(found.estimate("wait", "slow"), 0.5)
    assert list(found.to_frame().query("name == 'wait'")["variant"]) == ["quick", "slow"]
    for call in (
        lambda: found.difference("wait", "slow"),
        lambda: spn.compare(variants, precision={"wait": 1}, **job),
        lambda: spn.long_run(build(1), until=1e4, seed=1).waiting_time("wait"),
    ):
        with pytest.raises(spn.Error, match="waiting time 'wait'"):
            call()


def test_studies_take_a_waiting_time_by_name(net):
    """The wait in an M/D/1 queue is load * service / (2 * (1 - load))."""
    single_server(net, 0.5, Deterministic(net.parameter("service", 1)))
    net.cost("cost", per_time=1 / net.parameters["service"])
    job, over = {"until": 2e4, "runs": 30, "seed": 1}, {"service": [0.5, 1, 1.5]}
    for found, wait in zip(
        spn.sweep(net, over, **job).estimates("wait"), [1 / 12, 0.5, 2.25], strict=True
    ):
        assert_estimate(found, wait)
    assert spn.optimise(net, over, subject_to={"wait": 1}, **job).parameters == {"service": 1}
    result = spn.simulate(net, until=200, runs=10**5, seed=1, precision={"wait": "0.5%"})
    assert 1000 < result.runs < 10**5
    assert result.waiting_time("wait").stderr < 0.005 * 0.5 / 1.96
