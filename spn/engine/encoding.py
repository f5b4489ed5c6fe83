"""Expressions and distributions, as the programs and laws of the table kernel."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from spn.engine import records
from spn.engine.dependencies import power_of_two
from spn.engine.formulas import ARGUMENTS, FAMILY_CODES, OPERATOR_CODES
from spn.engine.memory import EMPTY, Pools, Span
from spn.engine.model import Model
from spn.net.delays.base import Component, Delay, Distribution, Family, Periodic
from spn.net.delays.tables import Floats, Table, tabulate
from spn.net.errors import Error
from spn.net.expressions import Expression, Operation, Value, on_arrays, postfix
from spn.net.operators import Operator
from spn.net.symbols import Parameter, Place

# Each takes milliseconds to build. Beyond this many, slow families use their formula.
MOST_SHAPE_TABLES = 256


class Encoder:
    def __init__(self, model: Model, pools: Pools) -> None:
        self.pools = pools
        self.place_index = {place: p for p, place in enumerate(model.places)}
        self.stack_size = 1
        self._draw_index = {parameter: d for d, parameter in enumerate(model.drawn)}
        self._tables: dict[Table, tuple[Span, Span]] = {}
        self._shapes: dict[object, Table | None] = {}
        self._delays: dict[int, tuple[Span, bool]] = {}

    def program(self, *values: Value) -> Span:
        """A program that leaves these values on the stack."""
        depth = max((value.depth for value in values if isinstance(value, Operation)), default=1)
        self.stack_size = max(self.stack_size, len(values) + depth)
        steps = [self._instruction(item) for value in values for item in postfix(value)]
        return self.pools.add(records.Instruction, steps)

    def program_if_varying(self, *values: Any) -> Span:
        for value in values:
            if isinstance(value, Expression):
                return self.program(*values)
        return EMPTY

    def _instruction(self, item: Any) -> tuple[int, int, float]:
        if isinstance(item, Operator):
            return OPERATOR_CODES[item.name], 0, 0.0
        if isinstance(item, Place):
            return records.TOKENS, self.place_index[item], 0.0
        if isinstance(item, Parameter):
            return records.DRAWN, self._draw_index[item], 0.0
        return records.NUMBER, 0, item

    def delay(self, delay: Delay, aged: bool) -> tuple[Span, bool]:
        """A delay's laws, and whether it can tie. An aged one keeps state, so it is not shared."""
        if isinstance(delay, Periodic):
            calendar = Component(None, tuple(delay.parameters.values()), valid=delay._valid())
            return self.pools.add(records.Law, [self._law(calendar, exact=True)]), True
        assert isinstance(delay, Distribution)
        if aged:
            return self.laws(delay, truncated=True, exact=True)
        if id(delay) not in self._delays:
            self._delays[id(delay)] = self.laws(delay, truncated=True)
        return self._delays[id(delay)]

    def can_stock(self, delay: Delay) -> bool:
        """Whether a delay is one quick formula with fixed parameters."""
        return is_quick_formula(delay) and not any(
            isinstance(x, Expression) for x in delay._values()
        )

    def laws(self, law: Distribution, truncated: bool, exact: bool = False) -> tuple[Span, bool]:
        components = law._components(truncated)
        span = self.pools.add(records.Law, [self._law(each, exact) for each in components])
        return span, any(component.atoms for component in components)

    def _law(self, component: Component, exact: bool) -> tuple[Any, ...]:
        table = component.table or (None if exact else self._shape_table(component))
        family = records.TABLE if table else FAMILY_CODES.get(component.family, 0)  # type: ignore[arg-type]
        arguments = (*component.arguments, 0.0, 0.0, 0.0)[: len(ARGUMENTS)]
        values = (component.valid, component.weight, component.mass, *arguments)
        program = self.program_if_varying(*values)
        _, weight, mass, *fixed = values if program == EMPTY else [0.0] * len(values)
        spans = self._table(table) if table else (EMPTY, EMPTY)
        return family, mass, *fixed, program, weight, records.NONE, *spans

    def _shape_table(self, component: Component) -> Table | None:
        if not (component.family and component.family._slow):
            return None
        key = (component.family, *map(repr, (*component.arguments[2:], component.mass)))
        if key not in self._shapes and len(self._shapes) < MOST_SHAPE_TABLES:
            self._shapes[key] = shape_table(component)
        return self._shapes.get(key)

    def _table(self, table: Table) -> tuple[Span, Span]:
        if table not in self._tables:
            segments, guide = table_arrays(table)
            self._tables[table] = (
                self.pools.add(records.Segment, segments.view(records.Segment.dtype).ravel()),
                self.pools.add(np.int32, guide.astype(np.int32)),
            )
        return self._tables[table]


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
