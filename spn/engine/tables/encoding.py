"""Expressions and distributions, as the programs and samplers of the tables.

A program is an expression in postfix order. A sampler is one component of a distribution: a
family's formula with its arguments, or a table of the inverse survival function.
"""

from __future__ import annotations

import copy
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np

from spn.engine import records
from spn.engine.constants import NONE
from spn.engine.formulas import ARGUMENTS, FAMILY_CODES, OPERATOR_CODES
from spn.engine.lowering import Lowered
from spn.engine.memory import EMPTY, Extent, Pools, power_of_two
from spn.net.branches import DrawnBranch
from spn.net.delays.base import (
    LEAST_MASS,
    Component,
    Delay,
    Distribution,
    Family,
    Periodic,
    require_mass,
)
from spn.net.delays.tables import Floats, Table, tabulate
from spn.net.errors import Error
from spn.net.expressions import Expression, Operation, Value, on_arrays
from spn.net.lookups import strict, without_lookups
from spn.net.schedules import Now, Timetable
from spn.net.symbols import Parameter, Place

# Each takes milliseconds to build. Beyond this many, slow families use their formula.
MOST_SHAPE_TABLES = 256
_FEWEST_AT_ONCE = 64
_FLOAT = {float}
Quantity = tuple[Extent, float]


class Encoder:
    def __init__(self, lowered: Lowered, pools: Pools) -> None:
        self._pools, self._place_index = pools, lowered.index
        self._draw_index = {parameter: d for d, parameter in enumerate(lowered.model.drawn)}
        self._stack_size, self._survivals = 1, 0
        self._programs: dict[int, tuple[Value, Extent]] = {}
        self._bases: dict[float, int] = {}
        self._listed: list[float] = []
        self.timetables: dict[Any, int] = {}  # the number of each key
        self._tables: dict[Table, tuple[int, int, int]] = {}
        self._segments, self._guides = [np.zeros((0, 8))], [np.zeros(0, int)]
        self._table_sizes = (0, 0)
        self._shapes: dict[object, Table | None] = {}
        self._delays: dict[int, tuple[Extent, bool]] = {}

    def fields(self) -> dict[str, Any]:
        """What the programs and samplers need in the `Machine`."""
        return {
            "stack": np.zeros(self._stack_size),
            "survivals": np.full(self._survivals, NONE),
            "listed": self._pools.add(float, self._listed),
            "segments": np.concatenate(self._segments).view(records.Segment.dtype).ravel(),
            "guides": np.concatenate(self._guides),
        }

    def quantity(self, value: Value | None) -> Quantity:
        return self.program(value) if isinstance(value, Expression) else (EMPTY, value or 0.0)

    def quantities(self, values: Sequence[Value | None]) -> Any:
        """The same for a column, in which most are numbers."""
        column = np.zeros(len(values), records.Quantity.dtype)
        if (kinds := set(map(type, values))) <= {float, int, type(None)}:
            column["number"] = [x or 0.0 for x in values] if type(None) in kinds else values
            return column
        column["number"] = [x if isinstance(x, (float, int)) else 0.0 for x in values]
        for at in [at for at, value in enumerate(values) if isinstance(value, Expression)]:
            column[at] = self.program(values[at])
        return column

    def program(self, value: Value | None) -> Quantity:
        """A quantity that has a program even if it is a number, unless it is None."""
        if value is None:
            return EMPTY, 0.0
        if id(value) not in self._programs:
            plain = without_lookups(strict(value), keep_tables=True)
            self._stack_size = max(self._stack_size, getattr(plain, "depth", 1))
            steps = self._pools.add(records.Instruction, self._instructions(plain))
            self._programs[id(value)] = value, steps
        return self._programs[id(value)][1], 0.0

    def _instructions(self, value: Value) -> list[tuple[int, int, float]]:
        steps, pending = list[tuple[int, int, float]](), [value]
        while pending:  # from the last step to the first
            node = pending.pop()
            if not isinstance(node, Operation):
                steps.append(self._leaf(node))
            elif node.operator.name == "power" and isinstance(base := node.operands[0], float):
                if base not in self._bases:
                    self._bases[base] = self._list([_power(base, n) for n in range(records.POWERS)])
                steps.append((records.POWER, self._bases[base], base))
                pending.append(node.operands[1])
            elif node.operator.name == "lookup":
                steps.append((records.LISTED, self._list(values := node.operands[1:]), len(values)))
                pending.append(node.operands[0])
            else:
                steps.append((OPERATOR_CODES[node.operator.name], 0, 0.0))
                pending += node.operands
        return steps[::-1]

    def _list(self, numbers: Sequence[Any]) -> int:
        self._listed += numbers
        return len(self._listed) - len(numbers)

    def _leaf(self, item: Any) -> tuple[int, int, float]:
        if isinstance(item, Place):
            return records.TOKENS, self._place_index[item], 0.0
        if isinstance(item, Parameter):
            return records.DRAWN, self._draw_index[item], 0.0
        if isinstance(item, Timetable):
            return records.STEP, self.timetables.setdefault(item.key, len(self.timetables)), 0.0
        if isinstance(item, DrawnBranch):
            return records.BRANCH, 0, 0.0
        if isinstance(item, Now):
            return records.NOW, 0, 0.0
        if repr(item) in ("0.0", "1.0"):  # common enough to be worth a place in the code
            return records.WHOLE, int(item), 0.0
        return records.NUMBER, 0, item

    def add_numeric(self, delays: Iterable[Delay]) -> None:
        """Encode at once the formulas whose parameters are numbers, as there may be very many."""
        groups: dict[Any, dict[int, Any]] = defaultdict(dict)
        for delay in delays:
            if _FLOAT.issuperset(map(type, delay._parameters.values())):
                groups[type(delay), *delay._parameters][id(delay)] = delay
        for group in groups.values():
            laws = list(group.values())
            if len(laws) >= _FEWEST_AT_ONCE and is_quick_formula(laws[0]):
                first, count = self._pools.add(records.Sampler, _numeric_samplers(laws))
                found = (((at, 1), False) for at in range(first, first + count))
                self._delays.update(zip(group, found, strict=True))

    def delay(self, delay: Delay, aged: bool) -> tuple[Extent, bool]:
        """A delay's samplers, and whether it can tie. Aged ones keep state, so are not shared."""
        if not aged and (known := self._delays.get(id(delay))):
            return known
        if isinstance(delay, Periodic):
            calendar = Component(None, tuple(delay.parameters.values()), valid=delay._valid())
            return self._pools.add(records.Sampler, [self._sampler(calendar, False)]), True
        assert isinstance(delay, Distribution)
        if aged:
            return self.samplers(delay, truncated=True, aged=True)
        self._delays[id(delay)] = self.samplers(delay, truncated=True)
        return self._delays[id(delay)]

    def samplers(
        self, law: Distribution, truncated: bool, aged: bool = False
    ) -> tuple[Extent, bool]:
        components = law._components(truncated)
        extent = self._pools.add(records.Sampler, [self._sampler(x, aged) for x in components])
        return extent, any(component.atoms for component in components)

    def _sampler(self, component: Component, aged: bool) -> tuple[Any, ...]:
        table = component.table or (None if aged else self._shape_table(component))
        family = records.TABLE if table else FAMILY_CODES.get(component.family, 0)  # type: ignore[arg-type]
        arguments = (*component.arguments, 0.0, 0.0, 0.0)[: len(ARGUMENTS)]
        values = (component.mass, *arguments, component.weight, component.valid)
        varies = any(isinstance(value, Expression) for value in values)
        self._survivals += aged
        where = self._table(table) if table else (0, 0, 0)
        return family, varies, (self._survivals - 1) * aged, *map(self.quantity, values), *where

    def _shape_table(self, component: Component) -> Table | None:
        if not (component.family and component.family._slow):
            return None
        key = (component.family, *map(repr, (*component.arguments[2:], component.mass)))
        if key not in self._shapes and len(self._shapes) < MOST_SHAPE_TABLES:
            self._shapes[key] = shape_table(component)
        return self._shapes.get(key)

    def _table(self, table: Table) -> tuple[int, int, int]:
        if table not in self._tables:
            (segments, guide), (first, first_guide) = table_arrays(table), self._table_sizes
            self._segments.append(segments)
            self._guides.append(guide)
            self._tables[table] = first, first_guide, len(guide) - 2
            self._table_sizes = first + len(segments), first_guide + len(guide)
        return self._tables[table]


def _numeric_samplers(laws: list[Family]) -> Any:
    """For laws of one family: its formulas are written once, and worked out on arrays."""
    general, table = copy.copy(laws[0]), np.array([[*x._parameters.values()] for x in laws])
    general._parameters = {name: Parameter(name, 0.0) for name in general._parameters}
    columns = dict(zip(general._parameters, table.T, strict=True))
    [component] = general._components(truncated=True)
    samplers = np.zeros(len(laws), records.Sampler.dtype)
    samplers["family"] = FAMILY_CODES[cast(type[Family], component.family)]
    samplers["weight"]["number"] = samplers["valid"]["number"] = 1
    for name, value in zip(
        ("mass", *ARGUMENTS), (component.mass, *component.arguments), strict=False
    ):
        samplers[name]["number"] = on_arrays(value, lambda symbol: columns[symbol.name])
    for at in np.flatnonzero(~(samplers["mass"]["number"] >= LEAST_MASS))[:1]:
        require_mass(laws[at], 0)
    return samplers


def _power(base: float, exponent: int) -> float:
    """The C library's, which a kernel calls for the exponents that are not listed."""
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.copysign(math.inf, base) if exponent % 2 else math.inf


def is_quick_formula(delay: Delay) -> bool:
    """Whether a vector of its values can be drawn at once, with no table and no ties."""
    return isinstance(delay, Family) and not delay._slow and not delay._has_atoms()


def table_arrays(table: Table) -> tuple[Floats, Any]:
    """A row of floats for each `Segment`, and the segment at some evenly spaced probabilities."""
    segments = np.column_stack([table.edges[:-1], 1 / np.diff(table.edges), *table.coefficients.T])
    cells = power_of_two(len(segments))
    return segments, np.searchsorted(table.edges[1:-1], np.arange(cells + 2) / cells, side="right")


def shape_table(component: Component) -> Table | None:
    """A table to stand for a slow formula whose shapes are fixed."""
    family, shapes = component.family, component.arguments[2:]
    if not (family and family._slow) or any(isinstance(x, Expression) for x in shapes):
        return None
    if isinstance(component.mass, Expression) or component.mass < 0.5:
        return None  # the table's tail would not reach far enough
    return _standard_table(family._invert, shapes)


@functools.lru_cache(MOST_SHAPE_TABLES)
def _standard_table(formula_of: Callable[..., Value], shapes: tuple[float, ...]) -> Table | None:
    formula = formula_of(Parameter("s", 0.0), 0.0, 1.0, *shapes)
    try:
        return tabulate(lambda survival: on_arrays(formula, lambda _: survival))
    except Error:  # an extreme shape, which the formula can still draw
        return None
