"""A concrete box girder that a diffusing agent weakens, as a chain fitted to simulated monitoring.

Diffusion gives histories of the yield moment, thresholds turn them into states, and Weibull stays
are fitted to a few of them. Run this file with Python to test fits to 5, 10, 15, 20 and 50
histories against all 5,000.

The materials, rates and thresholds follow the published semi-Markov study of a 7.90 m by 2.20 m
girder with 220 bars of 26 mm. The section is simplified and illustrative, so these are not its
curves: the agent enters both faces of a solid top and bottom slab, and the bars lie in two layers.
"""

import numpy as np
import pandas  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import NDArray
from scipy import stats  # type: ignore[import-untyped, unused-ignore]

import spn

WIDTH, HEIGHT, SLAB, CELL = 7.9, 2.2, 0.3, 0.02  # m; each slab is exposed on its outer face
LAYERS = [(0.07, 80), (0.23, 140)]  # the depth and the number of bars
YEARS, STEP = 50, 0.1
STATES = [str(state) for state in range(1, 8)]
Stays = tuple[NDArray[np.float64], NDArray[np.bool_]]


def moments(count: int, seed: int = 1) -> NDArray[np.float64]:
    """The dimensionless yield moment at each step, with a column for each girder."""

    def drawn(mean: float, cov: float, stream: int, *size: int) -> NDArray[np.float64]:
        law = stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))
        random = np.random.default_rng([seed, stream])
        return np.asarray(law.rvs((count, *size), random_state=random))

    concrete, steel, bars = drawn(40, 5 / 40, 1), drawn(500, 30 / 500, 2), drawn(0.026, 0.1, 3, 220)
    areas = [x.sum(axis=1) for x in np.split(np.pi / 4 * bars**2, [LAYERS[0][1]], axis=1)]
    flow = drawn(1e-11, 0.1, 4) * STEP * 365.25 * 86_400 / CELL**2
    lives = drawn(5, 0.3, 5), drawn(7.5, 0.3, 6)  # of concrete and steel, at the surface content
    depths = CELL * (np.arange(round(SLAB / CELL)) + 0.5)
    content, dose, found = np.zeros((len(depths), count)), np.zeros((len(depths), count)), []
    for _ in range(round(YEARS / STEP) + 1):
        left = [np.maximum(1 - dose / life, 0) for life in lives]
        forces = [
            steel * x * left[1][int(at / CELL)] for (at, _), x in zip(LAYERS, areas, strict=True)
        ]
        pull = sum(force * (HEIGHT - at) for (at, _), force in zip(LAYERS, forces, strict=True))
        # The top slab's cells take up the bars' force, from the outside inwards.
        taken = np.minimum(np.cumsum(0.85 * concrete * WIDTH * CELL * left[0], axis=0), sum(forces))
        found.append((pull - depths @ np.diff(taken, axis=0, prepend=0)) / (40 * WIDTH * HEIGHT**2))
        # Each cell trades with its neighbours. The surface is at 1; the inner face is sealed.
        content += flow * np.diff(np.vstack([2 - content[:1], content, content[-1:]]), 2, axis=0)
        dose += STEP * content
    return np.array(found)


def stays(histories: NDArray[np.float64]) -> list[Stays]:
    """For each state but the last, how long girders stayed, and whether they were still there."""
    logs, times = np.log(histories[0]), STEP * np.arange(len(histories))
    thresholds = np.exp(logs.mean() + logs.std() * stats.norm.ppf(10.0 ** -np.arange(1, 7)))
    exits = np.array([np.interp(-thresholds, -each, times) for each in histories.T])
    entries = np.column_stack([np.zeros(len(exits)), exits[:, :-1]])
    return list(zip((exits - entries).T, (exits == YEARS).T, strict=True))


def fitted(observed: list[Stays], count: int) -> list[spn.Distribution]:
    """From the first girders. A weak one starts in a later state, and has no stay before it."""
    kept = [(times[:count], cut[:count], times[:count] > 0) for times, cut in observed]
    return [spn.fit_delay(times[seen], censored=cut[seen]).delay() for times, cut, seen in kept]  # type: ignore[misc]


def study(total: int = 5000, counts: tuple[int, ...] = (5, 10, 15, 20, 50)) -> pandas.DataFrame:
    """Each fitted law against the stays of all girders, by Kolmogorov-Smirnov and chi-square."""
    observed, rows = stays(moments(total)), []
    for count in counts:
        for state, law, (times, _) in zip(STATES, fitted(observed, count), observed, strict=False):
            shares = law.cdf(times[times > 0])
            gap = stats.ks_1samp(shares, stats.uniform.cdf)
            cells = stats.chisquare(np.histogram(shares, 10, (0, 1))[0])
            rows.append((count, state, gap.statistic, gap.pvalue, cells.statistic, cells.pvalue))
    return pandas.DataFrame(rows, columns=["histories", "state", "ks", "ks_p", "chi2", "chi2_p"])


def build(histories: int = 15) -> spn.Net:
    laws = fitted(stays(moments(max(histories, 500))), histories)
    return spn.assets.chain(STATES, laws, end_of_life="7", name="girder", time_unit="year")


if __name__ == "__main__":
    print(study().round(3).to_string(index=False))
