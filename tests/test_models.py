"""The ready models, against figures from theory and from the literature."""

import math

import numpy as np
import pytest

import spn
from tests import facade
from tests.statistics import assert_close, assert_estimate


@pytest.mark.parametrize("family", facade.PROBABILITIES)
def test_the_facade_has_the_exact_probabilities(sample, family):
    runs, net = 1_000_000, spn.example("facade", family=family)
    result = sample(net, until=40, times=facade.YEARS, runs=runs)
    exact = np.array(list(facade.PROBABILITIES[family].values()))
    # A probability given as 0 is below 5e-7, the rounding of the figures.
    stderr = np.sqrt((exact + 5e-7) * (1 - exact + 5e-7) / runs)
    assert_close([result.mean(name) for name in "ABCDE"], exact, stderr)
    means = [transition.delay.mean() for transition in net.transitions.values()]
    assert means == pytest.approx(facade.MEAN_SOJOURNS[family], abs=1e-4)


@pytest.mark.parametrize(("cards", "throughput"), [(1, 0.09258463), (3, 0.23307117)])
def test_kanban_has_its_published_throughput(sample, cards, throughput):
    net = spn.example("kanban", cards=cards)
    # The same seed gives the same first 500 time units, so the difference leaves the start out.
    short, long = (sample(net, until=until, runs=200).firings("leave") for until in (500, 10_500))
    assert_close((long.mean - short.mean) / 1e4, throughput, long.stderr / 1e4)


def test_the_queue_loses_customers_by_erlangs_formula(sample):
    net, load = spn.example("queue", servers=3, room=3), 2.0
    terms = [load**busy / math.factorial(busy) for busy in range(4)]
    result = sample(net, until=30, times=[30], parameters={"arrival_rate": load})
    assert_close(result.mean("full"), terms[-1] / sum(terms), result.stderr("full"))


def test_a_fleet_with_a_crew_each_has_the_availability_of_renewal_theory(sample):
    life, repair, until = 100 * math.gamma(1.5), math.exp(1.125), 1e6
    result = sample(spn.example("fleet", components=3, crews=3), until=until, runs=40)
    assert_estimate(result.time_average("availability"), life / (life + repair))


def test_a_wrong_model_or_option_is_named():
    with pytest.raises(spn.Error, match="Did you mean 'facade'"):
        spn.example("façade")
    with pytest.raises(spn.Error, match="Did you mean 'cards'"):
        spn.example("kanban", card=2)
