"""Which kernel runs a job, and getting it ready."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from spn.engine.lanes.limits import obstacle
from spn.engine.model import Model, bind
from spn.engine.rules.loop import advance
from spn.engine.tables import build_tables
from spn.engine.worker import Floats, Worker
from spn.net.delays.base import Immediate
from spn.net.delays.families import Exponential
from spn.net.errors import Error, unknown
from spn.net.expressions import Value
from spn.net.net import Net
from spn.simulation.progress import load_kernel, notice_if_slow

if TYPE_CHECKING:
    from spn.engine.lanes.writer import Program

KERNELS = ("auto", "table", "generated")
LANES = 8
# Typical seconds, so that the choice needs no clock. A firing of the table kernel takes the first.
# The others are for each operation in a generated step: in one of many lanes, in a single run
# without clocks and with them, and to compile it.
_TABLE_FIRING = 90e-9
_IN_LANES, _ALONE, _ALONE_WITH_CLOCKS, _COMPILING = 0.075e-9, 0.15e-9, 0.35e-9, 0.8e-3
_MARGIN = 4  # threads share the firings but not the compiling, and their number may not count
_LEAST_FIRINGS = 5e6
_FEW_RUNS = 64  # each is a block, whatever a trial would say


@dataclass
class Runner:
    kernel: str
    make_worker: Callable[[], Any]
    lanes: int = 1
    firings: float = 0  # in a run, if there was a trial


def prepare(
    kernel: str, model: Model, horizon: float, times: Floats, runs: int, seed: int, jobs: int = 1
) -> Runner:
    if kernel not in KERNELS:
        raise unknown("kernel", kernel, KERNELS)
    if kernel == "generated":
        if not (reason := obstacle(model)):
            return _generated(_write(model), horizon, times, runs, seed)
        warnings.warn(f"the table kernel will run, since {reason}", RuntimeWarning, stacklevel=3)
    tables = build_tables(model, horizon, times)
    load_kernel(advance)
    may_compile = kernel == "auto" and not obstacle(model)
    tried = may_compile or runs > _FEW_RUNS
    firings = Worker(tables, seed=0).firings_a_run(min(runs, 16), 2000) if tried else 0
    if may_compile and (program := _worth_compiling(model, runs, firings * runs * jobs)):
        return replace(_generated(program, horizon, times, runs, seed), firings=firings)
    return Runner("table", lambda: Worker(tables, seed), firings=firings)


def shares_loosely(model: Model) -> bool:
    """Whether the generated kernel would draw from one stream, which pairs variants badly."""
    return all(isinstance(t.delay, (Exponential, Immediate)) for t in model.transitions)


def _width(runs: int) -> int:
    return LANES if runs >= LANES // 2 else 1


def _write(model: Model) -> Program:
    from spn.engine.lanes.writer import write_program  # a small job never needs it

    return write_program(model)


def _generated(program: Program, horizon: float, times: Floats, runs: int, seed: int) -> Runner:
    from spn.engine.lanes import compiling, worker

    width = _width(runs)
    with notice_if_slow("Compiling a kernel for this net. It is kept on disk."):
        kernel = compiling.load(program.source, width)
    return Runner(
        "generated", lambda: worker.LaneWorker(program, kernel, width, horizon, times, seed), width
    )


def _worth_compiling(model: Model, runs: int, firings: float) -> Program | None:
    """It is judged from a short trial with a fixed seed, so the same job gets the same kernel."""
    if firings < _LEAST_FIRINGS:
        return None
    program, width = _write(model), _width(runs)
    each = _ALONE_WITH_CLOCKS if program.sizes["clocks"] else _ALONE
    if width > 1:  # lanes wait for the longest run of their batch, and stopped runs differ most
        each = _IN_LANES * max(width / runs, 1) * (1 if model.stop is None else 2)
    saved = firings * (_TABLE_FIRING - 1.3 * each * program.work)
    return program if saved > _MARGIN * (program.work + 200) * _COMPILING else None


def generated_source(
    net: Net,
    *,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    assembly: bool = False,
) -> str:
    """The code that `kernel="generated"` compiles for a net, or its assembly for many runs.

    It is for reading, and its form may change. Raises `spn.Error` if the net gets no such kernel.
    """
    from spn.engine.lanes import compiling

    model = bind(net, parameters, marking, elapsed, stop)
    if reason := obstacle(model):
        raise Error(
            f"no kernel is generated for this net, since {reason}; the table kernel runs it"
        )
    source = _write(model).source
    return compiling.assembly(source, LANES) if assembly else source
