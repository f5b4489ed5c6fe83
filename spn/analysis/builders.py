"""Nets from the usual descriptions of Markov and semi-Markov processes.

Each state becomes a place of its name, which holds the one token while the process is there.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from scipy import sparse

from spn.net.arrays import as_floats
from spn.net.checks import check_name
from spn.net.delays.arbitrary import Residual, as_distribution
from spn.net.delays.base import Distribution, Immediate
from spn.net.delays.families import Deterministic, Exponential
from spn.net.errors import Error, concerning, finite, listing, unknown, warn
from spn.net.net import Net
from spn.net.rounding import EXACT, Rounding

Rows = dict[str, dict[str, float]]


def from_generator(
    matrix: Any,
    states: Sequence[str] | None = None,
    *,
    start: str | None = None,
    name: str = "markov chain",
    time_unit: str | None = None,
) -> Net:
    """The net of a continuous-time Markov chain. `matrix[i][j]` is the rate from state i to j.

    The matrix is an array, a sparse array or a DataFrame. Each row sums to 0, or the whole diagonal
    is left 0. `start` is the first state by default.

    >>> import spn
    >>> net = spn.from_generator([[-1, 1], [3, -3]], ["up", "down"])
    >>> round(spn.steady_state(net).mean("up"), 9)
    0.75
    """
    rows = _rows(matrix, states, signed_diagonal=True)
    if any(state in row for state, row in rows.items()):
        _check_sums(
            rows, (0,), "a generator's rows sum to 0. For probabilities use from_step_matrix"
        )
    net = _with_states(rows, start, name, time_unit)
    for source, row in rows.items():
        for target, rate in row.items():
            if target != source:
                delay = Exponential(rate=rate)
                net.transition(f"{source} to {target}", delay, inputs=source, outputs=target)
    return net


def from_step_matrix(
    matrix: Any,
    states: Sequence[str] | None = None,
    *,
    step: float = 1,
    start: str | None = None,
    name: str = "markov chain",
    time_unit: str | None = None,
) -> Net:
    """The net of a discrete Markov chain, which moves by `matrix` at times step, 2 * step, ...

    >>> import spn
    >>> net = spn.from_step_matrix([[0.9, 0.1], [0, 1]], ["sound", "cracked"], step=5)
    >>> spn.solve(net, times=[4, 5, 10]).mean("sound")
    array([1.  , 0.9 , 0.81])
    """
    rows, delay = _rows(matrix, states), Deterministic(step)
    if finite(step, "step") == 0:
        raise Error("step must be positive")
    _check_sums(rows, (1,), "each row of probabilities sums to 1")
    net = _with_states(rows, start, name, time_unit)
    for source, row in rows.items():
        moves = [f"{source} to {target}" for target in row if target != source]
        for target, share in row.items() if moves else ():
            # The moves tie, and one wins by weight. Staying must also cancel the others.
            options: Any = {"weight": share, "restarts": moves if target == source else None}
            net.transition(f"{source} to {target}", delay, inputs=source, outputs=target, **options)
    return net


def from_semi_markov(
    matrix: Any,
    delays: Mapping[Any, Any],
    states: Sequence[str] | None = None,
    *,
    start: str | None = None,
    elapsed: float = 0,
    name: str = "semi-markov process",
    time_unit: str | None = None,
) -> Net:
    """The net of a semi-Markov process: it picks its next state by `matrix`, and then waits.

    `delays` maps a pair of states, or the first of them alone, to the law of the wait. A state
    whose row is all zero is final. `elapsed` is the time already spent in the first state; it
    changes the first choice as well as the first wait.

    >>> import spn
    >>> waits = {("new", "worn"): spn.Uniform(0, 10), ("new", "failed"): spn.Uniform(0, 2)}
    >>> choices = [[0, 0.5, 0.5], [0, 0, 0], [0, 0, 0]]
    >>> net = spn.from_semi_markov(choices, waits, ["new", "worn", "failed"], elapsed=2)
    >>> spn.solve(net, times=[4]).mean("worn").round(6)
    array([0.5])
    """
    rows = _rows(matrix, states)
    _check_sums(rows, (0, 1), "each row of probabilities sums to 1, or is all zero")
    laws, net = _laws(rows, delays), _with_states(rows, start, name, time_unit)
    first = next(state for state in rows if net.places[state].tokens)
    if finite(elapsed, "elapsed") < 0:
        raise Error("elapsed must not be negative")
    aged = elapsed > 0 and bool(rows[first])
    if aged and not any(first in row for row in rows.values()):
        later = {state: row for state, row in rows.items() if state != first}
    else:
        later = rows
    # A state needs a place for its arrivals if there is a choice to make then.
    gates = {
        state: net.place(f"{state}: entered", int(state == first and not aged)).name
        for state, row in later.items()
        if len(row) > 1 or (aged and state == first)
    }
    for source, row in later.items():
        branches = {target: (share, laws[source, target]) for target, share in row.items()}
        _add_branches(net, source, gates.get(source), branches, gates, "")
    if aged:
        gate = net.place(f"{first}: at the start", 1).name
        branches = _aged_branches(first, rows[first], laws, elapsed)
        _add_branches(net, first, gate, branches, gates, " (first)")
    return net


def _add_branches(
    net: Net, source: str, gate: str | None, branches: Any, gates: dict[str, str], mark: str
) -> None:
    for target, (share, law) in branches.items():
        inputs, label = [source], f"{source} to {target}{mark}"
        if gate is not None:
            inputs.append(net.place(f"{label}: chosen").name)
            arcs: Any = {"inputs": gate, "outputs": inputs[1]}
            net.transition(f"{label}: choose", Immediate(), weight=share, **arcs)
        outputs = [target, *([gates[target]] if target in gates else [])]
        net.transition(label, law, inputs=inputs, outputs=outputs)


def _aged_branches(first: str, row: dict[str, float], laws: Any, elapsed: float) -> dict[str, Any]:
    chances = {k: share * laws[first, k].survival(elapsed) for k, share in row.items()}
    if not (total := sum(chances.values())) > 1e-200:
        raise Error(f"no wait in {first!r} can have lasted {elapsed:g}; give a smaller elapsed")
    return {
        target: (chance / total, Residual(laws[first, target], elapsed))
        for target, chance in chances.items()
        if chance > 1e-18 * total
    }


def _laws(rows: Rows, delays: Mapping[Any, Any]) -> dict[tuple[str, str], Distribution]:
    if not isinstance(delays, Mapping):
        raise Error("delays must be a dict, such as {('A', 'B'): spn.Weibull(scale=3, shape=2)}")
    laws, unused = {}, dict(delays)
    for source, row in rows.items():
        for target in row:
            key = (source, target) if (source, target) in delays else source
            with concerning(f"the wait from {source!r} to {target!r}"):
                if key not in delays:
                    raise Error(f"it is missing; add {(source, target)!r} to delays")
                laws[source, target] = as_distribution(delays[key])
            unused.pop(key, None)
    for key in unused:
        raise Error(f"delays has {key!r}, which no move uses; remove it, or give it a probability")
    return laws


def _with_states(rows: Rows, start: str | None, name: str, time_unit: str | None) -> Net:
    first = next(iter(rows)) if start is None else str(start)
    if first not in rows:
        raise unknown("state", first, rows)
    net = Net(name, time_unit=time_unit)
    for state in rows:
        net.place(state, tokens=int(state == first))
    return net


def _check_sums(rows: Rows, allowed: tuple[int, ...], rule: str) -> None:
    """Rows of chances that are off by their rounding are scaled. A generator's need no change."""
    off = {
        state: row
        for state, row in rows.items()
        if all(abs(sum(row.values()) - x) > EXACT * sum(map(abs, row.values())) for x in allowed)
    }
    if not off:
        return
    wanted, rounding = max(allowed), Rounding(x for row in rows.values() for x in row.values())
    for state, row in off.items():
        total = sum(row.values())
        if not rounding.explains(row.values(), wanted):
            hint = _likely_mistake(rows, total, wanted, rounding)
            raise Error(f"the row of state {state!r} sums to {total:.12g}, but {rule}{hint}")
    for row in off.values() if wanted else ():
        total = sum(row.values())
        row.update({target: chance / total for target, chance in row.items()})
    mended = "They are scaled to sum to 1" if wanted else "The rates off the diagonal are used"
    warn(f"the rows of {listing(off)} do not sum to {wanted}, as if rounded. {mended}.")


def _likely_mistake(rows: Rows, total: float, wanted: int, rounding: Rounding) -> str:
    columns: dict[str, list[float]] = {state: [] for state in rows}
    for row in rows.values():
        for target, value in row.items():
            columns[target].append(value)
    if all(rounding.explains(column, wanted) for column in columns.values()):
        return ". Its columns have that sum, so transpose it"
    return ". If these are percentages, divide them by 100" if wanted and 98 < total < 102 else ""


def _rows(matrix: Any, states: Sequence[str] | None, signed_diagonal: bool = False) -> Rows:
    """The entries that are not zero, by the names of their row and column."""
    if hasattr(matrix, "columns"):
        matrix, states = _labelled(matrix, states)
    try:
        table = sparse.coo_array(
            matrix if sparse.issparse(matrix) else as_floats(matrix, "the matrix", flags=True)
        )
    except (TypeError, ValueError, Error):
        raise Error("the matrix must be rows of numbers, all of one length") from None
    if table.ndim != 2 or not 0 < table.shape[0] == table.shape[1]:
        raise Error(f"the matrix must be square, and its shape is {table.shape}")
    given = range(table.shape[0]) if states is None else states
    names = [check_name(str(state), "state") for state in given]
    if not len(names) == len(set(names)) == table.shape[0]:
        raise Error(
            f"the matrix has {table.shape[0]} rows, so states needs that many distinct names"
        )
    table.sum_duplicates()
    rows: Rows = {state: {} for state in names}
    for i, j, value in zip(table.row, table.col, table.data.tolist(), strict=True):
        what = f"the entry from {names[i]!r} to {names[j]!r}"
        if finite(value, what) < 0 and not (signed_diagonal and i == j):
            raise Error(f"{what} is {value:g}, and must not be negative")
        if value:
            rows[names[i]][names[j]] = float(value)
    return rows


def _labelled(frame: Any, states: Sequence[str] | None) -> tuple[Any, list[str]]:
    """A DataFrame's rows and columns are matched by label, and not by position."""
    index, columns = ([str(label) for label in axis] for axis in (frame.index, frame.columns))
    numbers = [str(number) for number in range(len(index))]
    index = columns if index == numbers and set(columns) != set(numbers) else index
    if sorted(index) != sorted(columns) or len(index) != len(frame):
        raise Error(f"the table's rows {index} and columns {columns} must name the same states")
    if states is not None and index != numbers and [str(state) for state in states] != index:
        raise Error(f"the table names its states {index}; leave out states=")
    return frame.to_numpy()[:, [columns.index(label) for label in index]], list(states or index)
