"""Stochastic Petri nets: declare one in Python, simulate it compiled, and draw it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from spn._version import __version__
from spn.net.composition import Module
from spn.net.delays.arbitrary import Empirical, Mixture, Quantile
from spn.net.delays.base import Delay, Distribution, Immediate, Periodic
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
from spn.net.elements import Transition
from spn.net.errors import Error
from spn.net.expressions import Expression, ceil, exp, floor, log, maximum, minimum, where
from spn.net.net import Net
from spn.net.symbols import Parameter, Place

if TYPE_CHECKING:
    from spn.examples import example
    from spn.simulation.estimates import Estimate
    from spn.simulation.passage import FirstPassage
    from spn.simulation.result import Result
    from spn.simulation.simulate import simulate
    from spn.simulation.tracing import Event, Trace, trace
    from spn.views.diagram import Diagram, draw
    from spn.views.plots import plot

# These need numba, matplotlib or Graphviz, so they load on first use.
_LAZY = {
    "Diagram": "views.diagram",
    "Estimate": "simulation.estimates",
    "Event": "simulation.tracing",
    "FirstPassage": "simulation.passage",
    "Result": "simulation.result",
    "Trace": "simulation.tracing",
    "draw": "views.diagram",
    "example": "examples",
    "plot": "views.plots",
    "simulate": "simulation.simulate",
    "trace": "simulation.tracing",
}

__all__ = [
    "Beta", "Delay", "Deterministic", "Diagram", "Distribution", "Empirical", "Erlang", "Error",
    "Estimate", "Event", "Exponential", "Expression", "FirstPassage", "Gamma", "Gumbel",
    "Immediate", "Lognormal", "Mixture", "Module", "Net", "Normal", "Parameter", "Periodic",
    "Place", "Quantile", "Rayleigh", "Result", "Trace", "Transition", "Triangular", "Uniform",
    "Weibull", "__version__", "ceil", "draw", "example", "exp", "floor", "log", "maximum",
    "minimum", "plot", "simulate", "trace", "where",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'spn' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"spn.{_LAZY[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
