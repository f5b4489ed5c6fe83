"""Fits, beside R's msm and the published search. Each side starts from records in memory."""

from __future__ import annotations

import functools
import os
import shutil
import statistics
import subprocess
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import spn
from benchmarks.sides import Answer, Figures, Rounds, check, medians, timed

RECORDS = Path(os.environ.get("SPN_INSPECTIONS", Path(__file__).parents[2] / "shared/inspections"))
CAV_MOVES = [(1, 2), (1, 4), (2, 1), (2, 3), (2, 4), (3, 2), (3, 4)]

# msm has no option for improvements, so each starts a new subject. That is left out of its time.
MSM = """
options(warn = -1); library(msm); given <- commandArgs(TRUE); d <- read.csv(given[1])[, 1:3]
names(d) <- c("id", "t", "s"); d <- d[order(d$id, d$t), ]
q <- rbind(c(0, 1, 0, 1), c(1, 0, 1, 1), c(0, 1, 0, 1), 0)
if (max(d$s) == 5) {
  q <- rbind(cbind(0, diag(4)), 0)
  d$id <- cumsum(c(TRUE, d$id[-1] != d$id[-nrow(d)] | diff(d$s) < 0))
  d <- d[d$id %in% d$id[duplicated(d$id)], ]
}
for (i in 1:2) seconds <- system.time(m <- msm(s ~ t, id, d, qmatrix = q, gen.inits = TRUE))[3]
cat(seconds, m$minus2loglik)
"""


@functools.cache
def has_msm() -> bool:
    command = ["Rscript", "-e", "library(msm)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def _timed(fit: Callable[[], spn.Fit]) -> tuple[float, spn.Fit]:
    return timed(fit, time.perf_counter)


def _cav() -> spn.Net:
    net = spn.Net()
    places = {state: net.place(str(state), tokens=int(state == 1)) for state in range(1, 5)}
    for a, b in CAV_MOVES:
        delay = spn.Exponential(rate=net.parameter(f"q{a}{b}", 1))
        net.transition(f"{a} to {b}", delay, inputs=places[a], outputs=places[b])
    return net


def msm(work: str, rounds: Rounds) -> Figures:
    name, _, family = work.partition(", ")
    path, pairs = RECORDS / f"{name}.csv", []
    net = _cav() if name == "cav" else spn.assets.chain("12345", family or "exponential")
    records = spn.read_inspections(path)
    fit = functools.partial(spn.fit, net, records, origin="first", improvements="split")
    fit()
    for _ in rounds:
        ours, found = _timed(fit)
        theirs, deviance = map(float, subprocess.check_output(["Rscript", "-e", MSM, path]).split())
        gap = -2 * found.log_likelihood - deviance
        # Weibull laws include the exponential ones, so they may only do better.
        check("the gap to msm's -2 log L", Answer(max(gap, 0) if family else gap), Answer(0), 0.02)
        pairs.append((ours, theirs))
    return medians(pairs)


def genetic(rounds: Rounds) -> Figures:
    """The search runs once, as it takes minutes. It is judged by the exact likelihood."""
    records = spn.read_inspections(RECORDS / "wv_decks.csv")
    fit = functools.partial(spn.fit, spn.assets.chain("12345", "weibull"), records, workers=1)
    best = fit()
    ours = statistics.median(_timed(fit)[0] for _ in rounds)
    theirs, found = _timed(lambda: fit(method="simulated", seed=1))
    loss = 2 * (best.log_likelihood - spn.log_likelihood(found.net, records))
    # Its runs are 10 times the assets, so the loss is about a tenth of a chi-square on 8 degrees.
    check("the search's loss in -2 log L", Answer(loss), Answer(0), slack=4)
    return medians([(ours, theirs)])


def _panel_fit(family: str, whole: bool, rows: int) -> Callable[[], spn.Fit]:
    """Simulated facades with four looks each. Reading the table counts here."""
    rng, assets = np.random.default_rng(1), rows // 4
    laws = [t.delay for t in spn.example("facade", family=family).transitions.values()]
    moves = np.cumsum([law.quantile(rng.random(assets)) for law in laws], axis=0).T
    ages = np.cumsum(rng.uniform(1, [15, 6, 6, 6], (assets, 4)), axis=1)
    ages = np.floor(ages) if whole else ages
    seen = (moves[:, None, :] <= ages[..., None]).sum(axis=2) + 1
    table = {"asset": np.arange(rows) // 4, "age": ages.ravel(), "condition": seen.ravel()}
    return functools.partial(spn.fit, spn.assets.chain("12345", family), pd.DataFrame(table))


def growth(family: str, whole: bool, rounds: Rounds) -> Figures:
    many, few = (_panel_fit(family, whole, rows) for rows in (200_000, 20_000))
    few()
    return medians([(_timed(many)[0], _timed(few)[0]) for _ in rounds])


def memory(family: str, whole: bool, rounds: Rounds) -> Figures:
    """What the fit allocates at its peak, without the libraries that any process holds."""
    peaks = []
    for rows in (20_000, 200_000, 20_000):
        fit = _panel_fit(family, whole, rows)
        tracemalloc.start()
        fit()
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    return medians([peaks[1:]])
