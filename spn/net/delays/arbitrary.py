"""Distributions with no formula: samples, quantile functions, scipy.stats laws and mixtures."""

from __future__ import annotations

import copy
import dataclasses
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spn.net import limits
from spn.net.arrays import as_sample
from spn.net.delays import laws, mistakes, tables
from spn.net.delays.base import Component, Delay, Distribution, Requirements, require_mass
from spn.net.delays.tables import Floats, Table
from spn.net.errors import Error, NetError, concerning
from spn.net.expressions import Expression, Value, apply, text
from spn.net.functions import maximum, minimum


class TabulatedDistribution(Distribution):
    """A distribution that kernels draw from a table."""

    def __init__(self) -> None:
        super().__init__()
        self._tables: dict[bool, Table] = {}

    def _tabulate(self, truncated: bool) -> Table:
        raise NotImplementedError

    def _table(self, truncated: bool) -> Table:
        if truncated not in self._tables:
            self._tables[truncated] = self._tabulate(truncated)
        return self._tables[truncated]

    def _components(self, truncated: bool) -> list[Component]:
        table = self._table(truncated)
        return [Component(None, (0.0, 1.0), table, atoms=table.atoms)]

    def _numeric_law(self) -> Any:
        return laws.Tabulated(self._table(truncated=True))

    def _untruncated_mean(self) -> float:
        """It is nan if a tail is so heavy that what lies beyond the table would count."""
        table = self._table(truncated=False)
        mean, _ = laws.Tabulated(table).moments()
        ends, middle = (
            np.abs(table(np.array([1e-15, 1 - 1e-15]))),
            np.abs(table(np.array([0.1, 0.9]))),
        )
        return float(mean if 1e-15 * ends.max() <= 1e-8 * (abs(mean) + middle.max()) else np.nan)

    def _steps(self, values: Floats, weights: Floats, truncated: bool) -> Table:
        kept = values >= 0 if truncated else slice(None)
        require_mass(self, weights[kept].sum())
        return tables.step_table(values[kept], weights[kept])

    def _curve(self, inverse: Callable[[Floats], Floats], mass: float, truncated: bool) -> Table:
        require_mass(self, mass)
        least = 0 if truncated else -np.inf
        with concerning(repr(self), NetError):
            return tables.tabulate(lambda survival: np.maximum(inverse(survival * mass), least))


class Empirical(TabulatedDistribution):
    """One of the observed values, each equally likely or as likely as its weight.

    With `interpolate=True` the law is continuous instead: its quantile function joins the sorted
    values with straight lines, as `numpy.quantile` does.
    """

    def __init__(
        self, values: ArrayLike, *, weights: ArrayLike | None = None, interpolate: bool = False
    ) -> None:
        super().__init__()
        sample, masked = _numbers(values, "values")
        shares, unweighed = _numbers(
            np.ones(len(sample)) if weights is None else weights, "weights"
        )
        if len(shares) == len(sample):
            sample, shares = (each[~(masked | unweighed)] for each in (sample, shares))
        if len(shares) != len(sample) or (shares < 0).any() or shares.sum() == 0:
            raise Error("Empirical needs one weight a value, none negative and not all zero")
        if interpolate and (weights is not None or len(sample) < 2):
            raise Error("Empirical with interpolate=True needs two values or more, and no weights")
        self._interpolate, self._count = interpolate, len(sample)
        if interpolate:
            self._sample, self._weights = np.sort(sample), shares
        else:
            self._sample, position = np.unique(sample, return_inverse=True)
            self._weights = np.bincount(position, shares).astype(float)

    def _describe(self, number: Callable[[float], str]) -> str:
        span = f"{number(float(self._sample[0]))} to {number(float(self._sample[-1]))}"
        return f"Empirical({self._count:,} values, {span})"

    def _tabulate(self, truncated: bool) -> Table:
        if not self._interpolate:
            return self._steps(self._sample, self._weights, truncated)
        first, last = self._sample[:0:-1], self._sample[-2::-1]
        widths = np.ones(len(first))
        if truncated:
            crossing = (first > 0) & (last < 0)
            widths[last < 0] = 0
            widths[crossing] = first[crossing] / (first - last)[crossing]
            last = np.maximum(last, 0)
        require_mass(self, widths.sum())
        edges = np.append(0, np.cumsum(widths))
        return tables.linear_table(edges / edges[-1], first, last)

    def _quantile_formula(self, probability: Expression) -> Value:
        if not self._interpolate or self._count > 200 or self._sample[0] < 0:
            return super()._quantile_formula(probability)
        position, steps = probability * (self._count - 1), np.diff(self._sample).tolist()
        rises = (x * minimum(maximum(position - at, 0), 1) for at, x in enumerate(steps))
        return sum(rises, float(self._sample[0]))

    def _numeric_law(self) -> Any:
        table = self._table(truncated=True)
        if self._interpolate:
            return laws.Tabulated(table)
        return laws.Discrete(self._sample, self._weights)


def _numbers(values: ArrayLike, what: str) -> tuple[Floats, Any]:
    """And whether each is masked."""
    with concerning("Empirical"):
        array, masked = as_sample(values, what, flags=what == "weights")
        if array.ndim != 1 or masked.all():
            raise Error(f"{what} must be a flat list of one number or more")
        if (bad := ~(np.isfinite(array) | masked)).any():
            raise Error(f"{what}[{bad.argmax()}] is {array[bad][0]}; remove or replace it")
    return array, masked


class Quantile(TabulatedDistribution):
    """The law with this quantile function, which maps a probability in (0, 1) to a time.

    A transition given a plain function wraps it in this class. The function may take arrays or
    single numbers. It is not called during a run.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        super().__init__()
        self._function = function
        self._name = getattr(function, "__name__", type(function).__name__)
        self._doubted = mistakes.warn_if_named_otherwise(function)

    def _describe(self, number: Callable[[float], str]) -> str:
        return f"Quantile({self._name})"

    def __getstate__(self) -> dict[str, Any]:
        # A lambda cannot be sent to another process, but its table can.
        self._table(truncated=False)
        if self._mass() > 0:
            self._table(truncated=True)
        return {**vars(self), "_function": _TableQuantile(self._tables[False])}

    def _inverse(self, survival: Floats) -> Floats:
        probability = np.clip(1 - survival, tables.LEAST_SURVIVAL, 1 - tables.LEAST_SURVIVAL)
        try:
            return np.asarray(self._function(probability), dtype=float).reshape(survival.shape)
        except Exception:  # it may take single numbers only
            return np.array([self._one(float(each)) for each in probability])

    def _one(self, probability: float) -> float:
        try:
            return float(self._function(probability))
        except Exception as error:
            raise Error(
                f"a function given as a distribution must map a probability to a time, but at "
                f"{probability!r} it raised {type(error).__name__}: {error}"
            ) from error

    def _mass(self) -> float:
        with np.errstate(all="ignore"):
            return laws.least_float(lambda survival: self._inverse(survival) < 0, 1, 1.0)[0]

    def _tabulate(self, truncated: bool) -> Table:
        return self._curve(self._inverse, self._mass() if truncated else 1.0, truncated)


@dataclasses.dataclass
class _TableQuantile:
    table: Table

    def __call__(self, probability: Floats) -> Floats:
        return self.table(1 - probability)


class Scipy(TabulatedDistribution):
    """A distribution of scipy.stats. Transitions and parameters wrap one in this by themselves."""

    def __init__(self, frozen: Any) -> None:
        super().__init__()
        self._frozen = frozen if hasattr(frozen, "isf") else _RandomVariable(frozen)
        try:
            middle = np.asarray(self._frozen.isf(0.5), dtype=float)
        except (TypeError, ValueError):
            middle = np.array(np.nan)
        if middle.ndim or np.isnan(middle):
            raise Error(
                f"{self!r} is not one valid distribution: give each of its parameters one number "
                "in range. For parameters that are expressions, use one of spn's own families."
            )
        self._discrete = hasattr(getattr(frozen, "dist", frozen), "pmf") and bool(
            self._frozen.pmf(middle) > 0
        )

    def _describe(self, number: Callable[[float], str]) -> str:
        frozen = self._frozen
        if not hasattr(frozen, "dist"):
            return str(getattr(frozen, "variable", type(frozen).__name__))

        def shown(value: object) -> str:
            return number(float(value)) if isinstance(value, (int, float)) else str(value)

        keywords = (f"{name}={shown(value)}" for name, value in frozen.kwds.items())
        return f"{frozen.dist.name}({', '.join([*map(shown, frozen.args), *keywords])})"

    def _atoms(self) -> tuple[Floats, Floats]:
        frozen = self._frozen
        listed = getattr(frozen, "dist", frozen)
        if hasattr(listed, "xk"):
            return listed.xk + (frozen.support()[0] - listed.xk[0]), listed.pk
        middle = float(frozen.isf(0.5))
        reach = 16
        while max(frozen.sf(middle + reach), frozen.cdf(middle - reach)) > tables.SLACK:
            reach *= 2
            if reach > limits.TABLE_SEGMENTS / 2:
                raise Error(f"{self!r} has too many values to tabulate; use a continuous law")
        values = middle + np.arange(-reach, reach + 1.0)
        return values, frozen.pmf(values)

    def _tabulate(self, truncated: bool) -> Table:
        if self._discrete:
            return self._steps(*self._atoms(), truncated)
        with np.errstate(all="ignore"):
            mass = float(self._frozen.sf(0)) if truncated else 1.0
        return self._curve(self._frozen.isf, mass, truncated)

    def _numeric_law(self) -> Any:
        if self._discrete:
            return laws.Discrete(*self._atoms())
        return laws.Continuous(self._frozen_law)

    def _untruncated_mean(self) -> float:
        return float(self._frozen.mean())

    def _frozen_law(self) -> Any:
        return self._frozen


class _RandomVariable:
    """One of scipy's newer random variables, under the method names of a frozen law."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable

    def __getattr__(self, name: str) -> Any:
        if name == "variable":
            raise AttributeError(name)
        renamed = {
            "sf": "ccdf",
            "isf": "iccdf",
            "ppf": "icdf",
            "logsf": "logccdf",
            "var": "variance",
        }
        return getattr(self.variable, renamed.get(name, name))


class Residual(TabulatedDistribution):
    """What is left of a delay that has outlasted an age."""

    def __init__(self, delay: Distribution, age: float) -> None:
        super().__init__()
        self._delay, self._remaining = delay, laws.Remaining(delay._law(), age)

    def _describe(self, number: Callable[[float], str]) -> str:
        return f"Residual({self._delay._describe(number)}, after {number(self._remaining.age)})"

    def _tabulate(self, truncated: bool) -> Table:
        values, masses = self._remaining.atoms()
        if masses.sum() > 1 - 1e-12:
            return self._steps(values, masses, truncated)
        return self._curve(self._remaining.isf, 1.0, truncated)

    def _numeric_law(self) -> Any:
        return self._remaining


class Mixture(Distribution):
    """One of several distributions, chosen by weight each time a clock starts.

    Each component is truncated at zero by itself, so the weights stay as given.
    """

    def __init__(self, components: Sequence[Any], weights: Sequence[Value] | None = None) -> None:
        self._parts = [as_distribution(part) for part in components]
        shares = [1.0] * len(self._parts) if weights is None else list(weights)
        if not self._parts or len(shares) != len(self._parts):
            raise Error("Mixture needs one component or more, and one weight for each")
        super().__init__(**{f"weights[{index}]": share for index, share in enumerate(shares)})

    def _describe(self, number: Callable[[float], str]) -> str:
        parts = ", ".join(part._describe(number) for part in self._parts)
        weights = ", ".join(text(weight, number) for weight in self._parameters.values())
        return f"Mixture([{parts}], [{weights}])"

    def _requirements(self, **weights: Value) -> Requirements:
        each = {f"{name} must not be negative": weight >= 0 for name, weight in weights.items()}
        return each | {"some weight must be positive": sum(weights.values()) > 0}

    def _values(self) -> Iterator[Value]:
        yield from super()._values()
        for part in self._parts:
            yield from part._values()

    def _mapped(self, change: Callable[[Value], Value]) -> Self:
        changed = copy.copy(super()._mapped(change))
        changed._parts = [part._mapped(change) for part in self._parts]
        return changed

    def _components(self, truncated: bool) -> list[Component]:
        weights, valid = list(self._parameters.values()), self._valid()
        total = sum(weights)
        return [
            dataclasses.replace(
                component,
                weight=component.weight * weight / total,
                valid=apply("logical_and", valid, component.valid),
            )
            for part, weight in zip(self._parts, weights, strict=True)
            for component in part._components(truncated)
        ]

    def _numeric_law(self) -> Any:
        parts = [part._numeric_law() for part in self._parts]
        return laws.Mixed(parts, list(self._parameters.values()))

    def _untruncated_mean(self) -> float:
        weights = list(map(float, self._parameters.values()))
        return float(
            np.average([part._untruncated_mean() for part in self._parts], weights=weights)
        )


# One law given to many transitions is tabulated once. A wrapper keeps its law, and so its id.
_wrapped: weakref.WeakValueDictionary[int, Distribution] = weakref.WeakValueDictionary()


def as_delay(delay: object) -> Delay:
    """A delay, from anything that may stand for one."""
    if isinstance(delay, Delay):
        return delay
    if isinstance(delay, type) and issubclass(delay, Delay):
        raise Error(f"{delay.__name__} is a class: call it, as in spn.{delay.__name__}(...)")
    if hasattr(delay, "freeze") and getattr(delay, "numargs", False):
        raise Error("give the scipy.stats distribution its parameters, as in stats.gamma(2)")
    if hasattr(delay, "isf") or hasattr(delay, "iccdf"):
        return _wrapped.get(id(delay)) or _wrapped.setdefault(id(delay), Scipy(delay))
    if callable(delay):
        # Not remembered: a function may read variables that change between declarations.
        if not (law := Quantile(delay))._doubted:
            mistakes.warn_if_of_time(delay)
        return law
    if isinstance(delay, (list, tuple, np.ndarray)) or hasattr(delay, "to_numpy"):
        return Empirical(delay)  # type: ignore[arg-type]
    raise Error(
        f"{delay!r} is not a delay. Write spn.Deterministic(delay) for a fixed time, "
        "spn.Exponential(rate=...) for a rate, or spn.Immediate()."
    )


def as_distribution(value: object) -> Distribution:
    delay = as_delay(value)
    if not isinstance(delay, Distribution):
        raise Error(f"{delay!r} is a timing rule, and a distribution is needed here")
    return delay
