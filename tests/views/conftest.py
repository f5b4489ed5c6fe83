import numpy as np
import pytest


class Exact:
    """The least that a result offers: constant means, with intervals of zero width."""

    def __init__(self, net, times=(0.0, 0.1 + 0.2, 1.0), **means):
        self.net, self.times, self._means = net, np.array(times), means
        self.names = (*net.places, *net.measures)

    def mean(self, name):
        return np.zeros(len(self.times)) + self._means.get(name, 0.0)

    def interval(self, name, level=0.95):
        return self.mean(name), self.mean(name)


@pytest.fixture(scope="session")
def exact():
    return Exact


@pytest.fixture(scope="session")
def facade():
    import spn

    return spn.simulate(spn.example("facade"), until=40, runs=200, seed=1, workers=1)
