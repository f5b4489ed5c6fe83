"""What every delay and every distribution offers, to users and to the engine.

Kernels sample by inversion: a family's `_invert` maps a survival probability s to the value x
with P(X > x) = s. Truncation at zero multiplies s by the mass at or above zero, and time already
survived multiplies it by the survival at that time, so no family has to know of either.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spn.net.arrays import Numbers, as_floats, of_time
from spn.net.delays.laws import Continuous
from spn.net.delays.mistakes import with_advice
from spn.net.delays.tables import Table
from spn.net.errors import Error, NetError, finite
from spn.net.expressions import (
    Expression,
    Operation,
    Symbol,
    Value,
    as_value,
    number_text,
    substitute,
    text,
)

LEAST_MASS = 1e-280  # times the least uniform draw, this is still a normal float
_NUMBERS = {float, int}
Requirements = dict[str, Any]  # a condition on the parameters, under the words that state it


class Delay:
    """When a transition fires once it is enabled."""

    _moments: Mapping[str, Value] = MappingProxyType({})  # if it was made from such expressions

    def __init__(self, **parameters: Value) -> None:
        for name, value in parameters.items():
            if isinstance(value, (float, int)) and not math.isnan(value):  # no message is needed
                parameters[name] = float(value)
            else:
                parameters[name] = as_value(value, f"{type(self).__name__}: {name}")
        self._parameters = parameters
        self._check()

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The arguments it was made with, by name."""
        return MappingProxyType(self._parameters)

    def __repr__(self) -> str:
        return self._describe(number_text)

    def _describe(self, number: Callable[[float], str]) -> str:
        shown = (f"{name}={text(value, number)}" for name, value in self._shown().items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def _shown(self) -> dict[str, Value]:
        """The parameters, without those left at a default of zero."""
        defaults = type(self).__init__.__kwdefaults__ or {}
        return {
            name: value
            for name, value in self._parameters.items()
            if isinstance(value, Expression) or not value == defaults.get(name) == 0
        }

    def _requirements(self, *args: Any, **parameters: Any) -> Requirements:
        return {}

    def _check(self) -> None:
        """Refuse what is already known to be wrong. Kernels check the rest as they run."""
        for name, value in self._parameters.items():
            if type(value) is float and not math.isfinite(value):
                finite(value, f"{type(self).__name__}: {name}")
        for words, holds in self._requirements(**self._parameters).items():
            if not isinstance(holds, Expression) and not holds:
                raise NetError(f"{self!r}: {words}")

    def _valid(self) -> Value:
        """The condition that a kernel must check, having read the parameters."""
        valid: Any = 1.0
        varying = [value for value in self._parameters.values() if isinstance(value, Expression)]
        if not varying:
            return valid
        bounded = [abs(value) < math.inf for value in varying]
        for holds in [*bounded, *self._requirements(**self._parameters).values()]:
            if isinstance(holds, Expression):
                valid = holds & valid if isinstance(valid, Expression) else holds
        return valid

    def _values(self) -> Iterator[Value]:
        return iter(self._parameters.values())

    def _varies(self) -> bool:
        """Whether any of its values is an expression."""
        return not _NUMBERS.issuperset(map(type, self._values()))

    def _mapped(self, change: Callable[[Value], Value]) -> Self:
        """A copy with `change` applied to each expression."""
        if not any(isinstance(value, Expression) for value in self._parameters.values()):
            return self
        changed = copy.copy(self)
        changed._parameters = {name: change(value) for name, value in self._parameters.items()}
        if self._moments:
            changed._moments = {name: change(value) for name, value in self._moments.items()}
        changed._check()
        return changed


class Immediate(Delay):
    """Fires as soon as it is enabled, before any timed transition."""

    def __init__(self) -> None:
        super().__init__()


class Untimed(Delay):
    """No delay has been given yet. The net can be drawn and explored, but not run or solved."""

    def __init__(self) -> None:
        super().__init__()


class Periodic(Delay):
    """Fires on the calendar, at offset + k * period, if it is enabled then. Never at time 0."""

    def __init__(self, period: Value, offset: Value = 0) -> None:
        super().__init__(period=period, offset=offset)

    def _shown(self) -> dict[str, Value]:
        return {k: v for k, v in self._parameters.items() if isinstance(v, Expression) or v != 0}

    def _requirements(self, period: Value, offset: Value) -> Requirements:
        return {"period must be positive": period > 0, "offset must not be negative": offset >= 0}


@dataclass(frozen=True, eq=False)
class Component:
    """One branch of a distribution, as a kernel draws it: `family._invert(s * mass, *arguments)`.

    With a table in place of a family, the draw is `arguments[0] + arguments[1] * table(s * mass)`.
    """

    family: type[Family] | None
    arguments: tuple[Value, ...]
    table: Table | None = None
    mass: Value = 1.0
    weight: Value = 1.0
    valid: Value = 1.0
    atoms: bool = False  # some single value has positive probability, so clocks can tie


class Distribution(Delay):
    """A random delay. Its methods describe the law truncated at zero, as a transition uses it.

    Parameters of the net count at their declared values.

    >>> import spn
    >>> round(spn.Weibull(scale=10, shape=2).survival(10), 4)
    0.3679
    """

    @of_time
    def cdf(self, time: ArrayLike) -> Any:
        """P(delay <= time)."""
        return _elementwise(self._law().cdf, time)

    @of_time
    def survival(self, time: ArrayLike) -> Any:
        """P(delay > time)."""
        return _elementwise(self._law().sf, time)

    @of_time
    def pdf(self, time: ArrayLike) -> Any:
        """The density; infinite at a value that has a probability of its own."""
        return _elementwise(self._law().pdf, time)

    @of_time
    def hazard(self, time: ArrayLike) -> Any:
        """The density divided by the survival."""
        return _elementwise(self._law().hazard, time)

    @overload
    def quantile(self, probability: float) -> float: ...
    @overload
    def quantile(self, probability: Expression) -> Expression: ...
    @overload
    def quantile(self, probability: Numbers) -> NDArray[np.float64]: ...
    @overload
    def quantile(self, probability: ArrayLike) -> Any: ...
    def quantile(self, probability: ArrayLike | Expression) -> Any:
        """The least time at which the cdf reaches the probability.

        Of an expression, such as a quality that is drawn once a run, it is an expression.
        """
        if isinstance(probability, Expression):
            return self._quantile_formula(probability)
        asked = as_floats(probability, "probability")
        if not np.all((asked >= 0) & (asked <= 1)):
            raise Error(f"a quantile needs a probability from 0 to 1, not {probability!r}")
        return _elementwise(self._law().ppf, asked)

    def mean(self) -> float:
        return float(self._law().moments()[0])

    def variance(self) -> float:
        return float(self._law().moments()[1])

    def std(self) -> float:
        return math.sqrt(self.variance())

    def _quantile_formula(self, probability: Expression) -> Value:
        [part, *others] = self._components(truncated=True)
        if others or part.family is None:
            raise Error(
                f"{self!r} has no formula for its quantile. Use one of spn's families, or up to "
                "200 values in Empirical with interpolate=True."
            )
        return part.family._invert((1 - probability) * part.mass, *part.arguments)

    def _law(self) -> Any:
        return self._mapped(lambda value: substitute(value, self._declared_value))._numeric_law()

    def _declared_value(self, symbol: Symbol) -> float:
        if (number := symbol._declared_number()) is not None:
            return number
        raise Error(
            f"{self!r} depends on {symbol.name!r}, which has no single value outside a run. "
            "Make the distribution with numbers to ask about it."
        )

    def _numeric_law(self) -> Any:
        """The `laws.NumericLaw` of this distribution, whose parameters are all numbers."""
        raise NotImplementedError

    def _untruncated_mean(self) -> float:
        """As an amount has it. Its parameters are all numbers."""
        raise NotImplementedError

    def _components(self, truncated: bool) -> list[Component]:
        raise NotImplementedError

    def _check_as_delay(self) -> None:
        """Refuse a distribution that a kernel could not draw a delay from."""
        self._components(truncated=True)


class Family(Distribution):
    """A distribution with a formula. Defining a subclass adds it to every kernel."""

    _registry: ClassVar[list[type[Family]]] = []
    _invert: ClassVar[Callable[..., Value]]
    _scipy: ClassVar[Callable[..., Any]]
    # A slow family's arguments are a shift, a scale and shapes, so fixed shapes can be tabulated.
    _slow: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        # Kernels on disk hold the package's own formulas only.
        if "_invert" in vars(cls) and cls.__module__.startswith("spn."):
            Family._registry.append(cls)
        if "__init__" in vars(cls) and cls.__module__.startswith("spn."):
            cls.__init__ = with_advice(cls, cls.__init__)  # type: ignore[method-assign]

    def _made_from(self, **moments: Value) -> Self:
        """A diagram shows these, as the formulas that they lead to are hard to read."""
        if self._varies():
            self._moments = moments
        return self

    def _arguments(self, *args: Any, **parameters: Any) -> tuple[Value, ...]:
        """What `_invert` takes after s; worked out once where the parameters are fixed."""
        return tuple(parameters.values())

    def _mass(self, *args: Any, **parameters: Any) -> Value:
        """P(X >= 0) before truncation."""
        return 1.0

    def _has_atoms(self) -> bool:
        return False

    def _components(self, truncated: bool) -> list[Component]:
        family = next(cls for cls in type(self).__mro__ if cls in Family._registry)
        mass = self._mass(**self._parameters) if truncated else 1.0
        if not isinstance(mass, Expression):
            require_mass(self, mass)
        arguments = self._arguments(**self._parameters)
        return [Component(family, arguments, None, mass, 1.0, self._valid(), self._has_atoms())]

    def _check_as_delay(self) -> None:
        if Operation in map(type, self._parameters.values()):  # its formulas may be too long
            return super()._check_as_delay()
        if not isinstance(mass := self._mass(**self._parameters), Expression):
            require_mass(self, mass)

    def _numeric_law(self) -> Any:
        self._components(truncated=True)  # refuses a law that is all below zero
        return Continuous(self._frozen_law)

    def _untruncated_mean(self) -> float:
        whole = self._mass(**self._parameters) == 1
        return self.mean() if whole else float(self._frozen_law().mean())

    def _frozen_law(self) -> Any:
        from scipy import stats

        return self._scipy(stats, **self._parameters)


def require_mass(distribution: Distribution, mass: float) -> None:
    if not mass >= LEAST_MASS:
        raise NetError(f"{distribution!r} lies below zero, and a delay cannot be negative")


def _elementwise(function: Callable[[Any], Any], values: ArrayLike) -> Any:
    array = as_floats(values, "time")
    with np.errstate(all="ignore"):
        result = np.asarray(function(array.ravel()), dtype=float).reshape(array.shape)
    return result if result.ndim else float(result)
