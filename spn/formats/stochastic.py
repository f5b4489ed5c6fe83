"""The timing that ProM and pm4py put in PNML. They mean different things by the same numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from spn.formats import markup
from spn.formats.markup import Node
from spn.formats.structure import Structure, blocks
from spn.net.delays import families
from spn.net.delays.base import Immediate, Untimed
from spn.net.errors import Error, concerning


def _shifted(name: str, own: Callable[[float, float], Any]) -> Callable[..., Any]:
    def law(shape: float, location: float, scale: float) -> Any:
        from scipy import stats

        return (
            own(shape, scale)
            if location == 0 < scale
            else getattr(stats, name)(shape, location, scale)
        )

    return law


def _uniform(low: float, high: float) -> Any:
    return families.Deterministic(low) if low == high else families.Uniform(low, high)


def _gamma(shape: float, scale: float) -> Any:
    return families.Gamma(shape=shape, scale=scale)


# Each law by its name and its number of parameters.
_COMMON: dict[tuple[str, int], Callable[..., Any]] = {
    ("DETERMINISTIC", 1): families.Deterministic,
    ("NORMAL", 2): lambda mean, sd: families.Normal(mean=mean, sd=sd),
}
_LAWS = {
    "prom": _COMMON
    | {
        ("EXPONENTIAL", 1): lambda mean: families.Exponential(rate=1 / mean if mean else math.inf),
        ("UNIFORM", 2): _uniform,
        ("LOGNORMAL", 2): lambda mu, sigma: families.Lognormal(mu=mu, sigma=sigma),
        ("GAMMA", 2): _gamma,
        ("BETA", 2): lambda alpha, beta: families.Beta(alpha=alpha, beta=beta),
    },
    "pm4py": _COMMON
    | {
        ("EXPONENTIAL", 1): lambda rate: families.Exponential(rate=rate),
        ("UNIFORM", 2): lambda low, width: _uniform(low, low + width),
        ("LOGNORMAL", 3): _shifted(
            "lognorm", lambda s, scale: families.Lognormal(mu=math.log(scale), sigma=s)
        ),
        ("GAMMA", 3): _shifted("gamma", _gamma),
    },
}
_POLICIES = {
    "race (enabling memory)": "enabling",
    "race (age memory)": "age",
    "race (resampling)": "resample",
}
_TIMELESS = {"IMMEDIATE": Immediate, "UNDEFINED": Untimed}


def _properties(node: Node) -> dict[str, str]:
    found = blocks(node, "StochasticPetriNet", "StochasticPetriNets")
    return {x.get("key", ""): x.text for block in found for x in block.all("property")}


class Timing:
    def __init__(self, root: Node, structure: Structure, dialect: str | None) -> None:
        self._given = {name: _properties(node) for name, node in structure.transitions.items()}
        self._laws: dict[str, tuple[str, list[float]]] = {}
        general = _properties(root)
        unit, policy = general.get("timeUnit", ""), general.get("executionPolicy")
        self.time_unit = None if unit in ("", "unspecified") else unit.removesuffix("s") or None
        if dialect == "untimed":
            return
        self._memory = _POLICIES.get((policy or next(iter(_POLICIES))).lower())
        if self._memory is None:
            raise Error(f"its execution policy is {policy!r}, and spn settles conflicts by a race")
        for name, node in structure.transitions.items():
            with node.blamed():
                self._add(name)
        self._dialect = dialect or self._evident(bool(general))
        timed = (
            x
            for name, x in self._given.items()
            if self._laws.get(name, ("IMMEDIATE",))[0] not in _TIMELESS
        )
        if len({markup.number(x.get("priority") or "0", "a priority") for x in timed}) > 1:
            raise Error("its timed transitions have unequal priorities, which a race cannot honour")

    def _add(self, name: str) -> None:
        given = self._given[name]
        if kind := given.get("distributionType", "").upper():
            texts = [] if kind in _TIMELESS else given.get("distributionParameters", "").split(";")
            if texts and not any(kind == law for laws in _LAWS.values() for law, _ in laws):
                raise Error(f"transition {name!r} has the law {kind!r}, which spn cannot represent")
            self._laws[name] = kind, [markup.number(x, "a parameter") for x in texts if x.strip()]

    def _evident(self, has_policy: bool) -> str:
        """The dialect, if only one could have written the file or both mean the same by it."""
        used = {
            (kind, len(values)) for kind, values in self._laws.values() if kind not in _TIMELESS
        }
        able = [name for name, laws in _LAWS.items() if used <= laws.keys()]
        for name, (kind, values) in self._laws.items() if len(able) > 1 and not has_policy else ():
            if (kind == "EXPONENTIAL" and values != [1]) or (kind == "UNIFORM" and values[0]):
                raise Error(
                    f"ProM and pm4py mean different things by the {kind} law of {name!r}, and the "
                    "file does not say which wrote it. Give dialect='prom' or dialect='pm4py'."
                )
        return able[0] if able else "prom"

    def arguments(self, name: str) -> dict[str, Any]:
        if name not in self._laws:
            return {"delay": Untimed()}
        (kind, values), given = self._laws[name], self._given[name]
        with concerning(f"transition {name!r}"):
            law: Any = _TIMELESS.get(kind) or _LAWS[self._dialect].get((kind, len(values)))
            if law is None:
                raise Error(
                    f"{self._dialect} has no {kind} law of {len(values)} parameters; check dialect="
                )
            return {
                "delay": law(*values),
                "priority": markup.number(given.get("priority") or "0", "its priority"),
                "weight": markup.number(given.get("weight") or "1", "its weight"),
                "memory": "enabling" if kind in _TIMELESS else self._memory,
            }
