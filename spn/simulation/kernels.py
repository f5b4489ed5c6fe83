"""Which kernel runs a job, and getting it ready."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from spn.engine import builds
from spn.engine.lanes.limits import obstacle
from spn.engine.model import Model, bind
from spn.engine.statistics import Floats
from spn.engine.tables.building import Tables, build_tables
from spn.engine.worker import Worker
from spn.net.delays.base import Immediate
from spn.net.delays.families import Exponential
from spn.net.errors import UnsupportedNetError, unknown
from spn.net.expressions import Value
from spn.net.net import Net
from spn.simulation.progress import load_kernel, notice_if_slow

if TYPE_CHECKING:
    from spn.engine.lanes.writer import Program

KERNELS = ("auto", "table", "event", "generated")
LANES = 8
# Typical costs, so that the choice needs no clock. Each is that of one operation in a step of the
# lanes, as a share of a firing of event code: in one of many lanes, and in a run alone.
_IN_LANES, _ALONE = 1 / 700, 1 / 400
_WITH_CLOCKS = 2  # how much more an operation costs where clocks are kept
_FEWEST_FOR_LANES = 2e6  # firings
# Event code is for jobs of this many firings. A net with many transitions may be slow to compile.
_FEWEST_FOR_EVENTS, _FOR_EACH_TRANSITION, _ALWAYS_ENOUGH = 300_000, 2000, 5e6
# With more transitions than this, a firing waits for memory and event code gains nothing.
_MOST_FOR_EVENTS = 20_000
_FEW_RUNS = 64  # each is a block, whatever a trial would say


@dataclass
class Runner:
    kernel: str
    make_worker: Callable[[], Any]
    lanes: int = 1
    firings: float = 0  # in a run, if there was a trial


@dataclass(frozen=True)
class Request:
    """What `prepare` is asked for."""

    kernel: str
    by_numba: bool = False  # if it is the table kernel
    lanes: bool = True  # whether "auto" may choose them
    repeats: int = 1  # how many such jobs will share what is compiled

    @classmethod
    def of(cls, kernel: str, lanes: bool = True, repeats: int = 1) -> Request:
        """From the argument `kernel`."""
        if kernel not in KERNELS:
            raise unknown("kernel", kernel, KERNELS)
        return cls(kernel, kernel == "table", lanes, repeats)


def prepare(
    request: Request, model: Model, horizon: float, times: Floats, runs: int, seed: int
) -> Runner:
    """The kernel for a job. "auto" judges by a trial with a fixed seed, so it never wavers."""
    kernel = request.kernel
    if kernel == "generated":
        if not (reason := obstacle(model)):
            return _generated(_write(model), horizon, times, runs, seed)
        warnings.warn(f"the table kernel will run, since {reason}", RuntimeWarning, stacklevel=3)
        kernel = "table"
    tables, firings = build_tables(model), 0.0
    if kernel == "auto" or runs > _FEW_RUNS:
        trial = Worker(tables, load_kernel(builds.general), horizon, times[-1:], seed=0)
        firings = trial.firings_a_run(min(runs, 16), 2000)
    if kernel == "auto":
        work = firings * runs * request.repeats
        if request.lanes and (program := _better_in_lanes(model, runs, work)):
            return replace(_generated(program, horizon, times, runs, seed), firings=firings)
        kernel = "event" if _repays_event_code(model, work) else "table"
    loop = _loop(kernel, request.by_numba, tables)
    firings *= runs > _FEW_RUNS  # so that the blocks are the same however the kernel was chosen
    return Runner(kernel, lambda: Worker(tables, loop, horizon, times, seed), firings=firings)


def _loop(kernel: str, by_numba: bool, tables: Tables) -> builds.Kernel:
    if kernel == "event":
        return load_kernel(builds.for_net, tables.image)
    return load_kernel(builds.by_numba if by_numba else builds.general)


def _repays_event_code(model: Model, firings: float) -> bool:
    enough = min(_FOR_EACH_TRANSITION * len(model.transitions), _ALWAYS_ENOUGH)
    return len(model.transitions) <= _MOST_FOR_EVENTS and firings >= max(enough, _FEWEST_FOR_EVENTS)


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


def _better_in_lanes(model: Model, runs: int, firings: float) -> Program | None:
    if firings < _FEWEST_FOR_LANES or obstacle(model):
        return None
    program, width = _write(model), _width(runs)
    each = _ALONE
    if width > 1:  # lanes wait for the longest run of their batch, and stopped runs differ most
        each = _IN_LANES * max(width / runs, 1) * (1 if model.stop is None else 2)
    if program.sizes["clocks"]:
        each *= _WITH_CLOCKS
    return program if each * program.work < 1 else None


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
        raise UnsupportedNetError(
            f"no kernel is generated for this net, since {reason}; the table kernel runs it"
        )
    source = _write(model).source
    return compiling.assembly(source, LANES) if assembly else source
