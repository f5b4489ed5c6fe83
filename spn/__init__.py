"""Stochastic Petri nets: declare one in Python, simulate it compiled, and draw it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from spn._version import __version__
from spn.net.branches import one_of
from spn.net.delays.arbitrary import Empirical, Mixture, Quantile
from spn.net.delays.base import Delay, Distribution, Immediate, Periodic, Untimed
from spn.net.delays.families import (
    Beta,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Rayleigh,
    Triangular,
    Uniform,
    Weibull,
)
from spn.net.elements import Cost, Transition, WaitingTime
from spn.net.errors import (
    Error,
    FileError,
    LimitError,
    NetError,
    RecordsError,
    RunError,
    UnsupportedNetError,
)
from spn.net.expressions import Expression, Value
from spn.net.functions import ceil, exp, floor, log, maximum, minimum, sqrt, where
from spn.net.lookups import lookup
from spn.net.modules import Module
from spn.net.net import Net
from spn.net.schedules import now, schedule
from spn.net.symbols import Parameter, Place

if TYPE_CHECKING:
    from spn import assets
    from spn.analysis.builders import from_generator, from_semi_markov, from_step_matrix
    from spn.analysis.reachable import Reachability, reachability
    from spn.analysis.solutions import Exact, ExactPassage, Solution
    from spn.analysis.solving import Generator, generator, solve, steady_state
    from spn.analysis.steady import SteadyState
    from spn.analysis.structure import Structure, check
    from spn.examples import example, example_file
    from spn.fitting.curves import Curves
    from spn.fitting.families import Ranking, fit_delay, rank_families
    from spn.fitting.fit import fit, log_likelihood
    from spn.fitting.fitted import Fit
    from spn.fitting.goodness import GoodnessOfFit
    from spn.fitting.records.inspections import Inspections, read_inspections
    from spn.formats.files import load, save
    from spn.simulation.estimates import Estimate
    from spn.simulation.kernels import generated_source
    from spn.simulation.passage import FirstPassage
    from spn.simulation.precision import Precision
    from spn.simulation.result import Result
    from spn.simulation.simulate import simulate
    from spn.simulation.stepping import Run, start
    from spn.simulation.totals import Total
    from spn.simulation.tracing import Event, Trace, trace
    from spn.simulation.waits import Wait
    from spn.studies.comparing import Comparison, Difference, compare
    from spn.studies.long_run import LongRun, long_run
    from spn.studies.policies import Front, Policy, optimise, pareto
    from spn.studies.sweeping import Sweep, sweep
    from spn.views.diagram import Diagram, draw
    from spn.views.plots import plot

# These need numba, matplotlib or Graphviz, so they load on first use.
_LAZY = {
    "Comparison": "studies.comparing",
    "Curves": "fitting.curves",
    "Diagram": "views.diagram",
    "Difference": "studies.comparing",
    "Estimate": "simulation.estimates",
    "Event": "simulation.tracing",
    "Exact": "analysis.solutions",
    "ExactPassage": "analysis.solutions",
    "FirstPassage": "simulation.passage",
    "Fit": "fitting.fitted",
    "Front": "studies.policies",
    "Generator": "analysis.solving",
    "GoodnessOfFit": "fitting.goodness",
    "Inspections": "fitting.records.inspections",
    "LongRun": "studies.long_run",
    "Policy": "studies.policies",
    "Precision": "simulation.precision",
    "Ranking": "fitting.families",
    "Reachability": "analysis.reachable",
    "Result": "simulation.result",
    "Run": "simulation.stepping",
    "Solution": "analysis.solutions",
    "SteadyState": "analysis.steady",
    "Structure": "analysis.structure",
    "Sweep": "studies.sweeping",
    "Total": "simulation.totals",
    "Trace": "simulation.tracing",
    "Wait": "simulation.waits",
    "check": "analysis.structure",
    "compare": "studies.comparing",
    "draw": "views.diagram",
    "example": "examples",
    "example_file": "examples",
    "fit": "fitting.fit",
    "fit_delay": "fitting.families",
    "from_generator": "analysis.builders",
    "from_semi_markov": "analysis.builders",
    "from_step_matrix": "analysis.builders",
    "generated_source": "simulation.kernels",
    "generator": "analysis.solving",
    "load": "formats.files",
    "log_likelihood": "fitting.fit",
    "long_run": "studies.long_run",
    "optimise": "studies.policies",
    "pareto": "studies.policies",
    "plot": "views.plots",
    "rank_families": "fitting.families",
    "reachability": "analysis.reachable",
    "read_inspections": "fitting.records.inspections",
    "save": "formats.files",
    "simulate": "simulation.simulate",
    "solve": "analysis.solving",
    "start": "simulation.stepping",
    "steady_state": "analysis.solving",
    "sweep": "studies.sweeping",
    "trace": "simulation.tracing",
}

__all__ = [
    "Beta", "Comparison", "Cost", "Curves", "Delay", "Deterministic", "Diagram", "Difference",
    "Distribution", "Empirical", "Erlang", "Error", "Estimate", "Event", "Exact", "ExactPassage",
    "Exponential", "Expression", "FileError", "FirstPassage", "Fit", "Front", "Gamma", "Generator",
    "GoodnessOfFit", "Gumbel", "Immediate", "Inspections", "LimitError", "Lognormal", "LongRun",
    "Mixture", "Module", "Net", "NetError", "Normal", "Parameter", "Periodic", "Place", "Policy",
    "Precision", "Quantile", "Ranking", "Rayleigh", "Reachability", "RecordsError", "Result", "Run",
    "RunError", "Solution", "SteadyState", "Structure", "Sweep", "Total", "Trace", "Transition",
    "Triangular", "Uniform", "UnsupportedNetError", "Untimed", "Value", "Wait", "WaitingTime",
    "Weibull", "__version__", "assets", "ceil", "check", "compare", "draw", "example",
    "example_file", "exp", "fit", "fit_delay", "floor", "from_generator", "from_semi_markov",
    "from_step_matrix", "generated_source", "generator", "load", "log", "log_likelihood",
    "long_run", "lookup", "maximum", "minimum", "now", "one_of", "optimise", "pareto", "plot",
    "rank_families", "reachability", "read_inspections", "save", "schedule", "simulate", "solve",
    "sqrt", "start", "steady_state", "sweep", "trace", "where",
]  # fmt: skip


def _load(name: str) -> Any:
    if name == "assets":
        return importlib.import_module("spn.assets")
    if name not in _LAZY:
        raise AttributeError(f"module 'spn' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"spn.{_LAZY[name]}"), name)
    return globals()[name]


if not TYPE_CHECKING:  # which would then take any misspelt name for one that is loaded late
    __getattr__ = _load


def __dir__() -> list[str]:
    return list(__all__)
