"""The timing that ProM and pm4py put in PNML. They mean different things by the same numbers.

The rules are those of their simulators: PNSimulator.java and StochasticNetDeserializer.java in
ProM's plug-in for stochastic nets, and montecarlo/variants/petri_semaph_fifo.py in pm4py.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from spn.formats import final_markings, markup, preselection
from spn.formats.markup import Node
from spn.formats.notes import Reading
from spn.formats.preselection import Arguments
from spn.formats.structure import Arcs, Structure, blocks, weights_of
from spn.net.delays import families
from spn.net.delays.base import Immediate, Untimed
from spn.net.errors import Error, concerning
from spn.net.net import Net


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
    ("NORMAL", 2): lambda mean, sd: (
        families.Normal(mean=mean, sd=sd) if sd else families.Deterministic(mean)
    ),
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
_ASK = "Give dialect='prom' or dialect='pm4py'."


def _properties(node: Node) -> dict[str, str]:
    found = blocks(node, "StochasticPetriNet", "StochasticPetriNets")
    return {x.get("key", ""): x.text for block in found for x in block.all("property")}


class Timing:
    def __init__(self, root: Node, holder: Node, structure: Structure, reading: Reading) -> None:
        self._root, self._holder, self._structure, self._reading = root, holder, structure, reading
        self._given = {name: _properties(node) for name, node in structure.transitions.items()}
        self._laws: dict[str, tuple[str, list[float]]] = {}
        general = _properties(root)
        unit, policy = general.get("timeUnit", ""), general.get("executionPolicy")
        self.time_unit = None if unit in ("", "unspecified") else unit.removesuffix("s") or None
        self._dialect = reading.dialect  # None, while either tool could have written the file
        if not reading.timed:
            return
        self._memory = _POLICIES.get((policy or next(iter(_POLICIES))).lower())
        if self._memory is None:
            raise Error(f"its execution policy is {policy!r}, and spn settles conflicts by a race")
        for name, node in structure.transitions.items():
            with node.blamed():
                self._add(name)
        if self._dialect is None and self._laws:
            self._dialect = self._evident(bool(general) or holder.tag == "module")

    def _add(self, name: str) -> None:
        given = self._given[name]
        if kind := given.get("distributionType", "").upper():
            texts = [] if kind in _TIMELESS else given.get("distributionParameters", "").split(";")
            if texts and not any(kind == law for laws in _LAWS.values() for law, _ in laws):
                raise Error(f"transition {name!r} has the law {kind!r}, which spn cannot represent")
            self._laws[name] = kind, [markup.number(x, "a parameter") for x in texts if x.strip()]

    def _evident(self, has_marks_of_prom: bool) -> str | None:
        """The only tool that could have written the file, or None if its laws mean the same."""
        used = {
            (kind, len(values)) for kind, values in self._laws.values() if kind not in _TIMELESS
        }
        able = [name for name, laws in _LAWS.items() if used <= laws.keys()]
        if len(able) < 2 or has_marks_of_prom:
            return able[0] if able else "prom"
        for name, (kind, values) in self._laws.items():
            if (kind == "EXPONENTIAL" and values != [1]) or (kind == "UNIFORM" and values[0]):
                raise Error(
                    f"ProM and pm4py mean different things by the {kind} law of {name!r}, and the "
                    f"file does not say which wrote it. {_ASK}"
                )
        return None

    def transitions(self, net: Net, arcs: dict[str, Arcs]) -> dict[str, Arguments]:
        """The arguments of each transition. The net, which has its places, may gain others."""
        if self._dialect == "prom" or (self._dialect is None and self._laws):
            self._mark_sources(net, arcs)
        if not self._laws:
            return {name: {"delay": Untimed(), **x} for name, x in arcs.items()}
        found = {}
        for name, node in self._structure.transitions.items():
            with node.blamed(), concerning(f"transition {name!r}"):
                found[name] = self._arguments(name) | arcs[name]
        groups = preselection.conflicts(arcs)
        self._note_arcs(arcs)
        if self._dialect == "pm4py":
            ending = final_markings.of_pm4py(self._root, self._structure, net, arcs)
        else:
            ending = final_markings.of_prom(self._holder, self._structure, net, arcs)
        self._reading.spend(ending.values())
        for name, guard in ending.items():
            found[name]["guard"] = guard
        if self._dialect == "pm4py":
            self._choose(net, arcs, groups, found)
        else:
            self._race(groups, found)
        return found

    def _arguments(self, name: str) -> Arguments:
        dialect = self._dialect or "prom"
        if name not in self._laws:
            # It takes no time in pm4py. ProM then disregards every weight and priority.
            delay = Immediate() if dialect == "pm4py" else Untimed()
            return {"delay": delay, "priority": 0, "weight": 1}
        (kind, values), given = self._laws[name], self._given[name]
        law: Any = _TIMELESS.get(kind) or _LAWS[dialect].get((kind, len(values)))
        if law is None:
            raise Error(f"{dialect} has no {kind} law of {len(values)} parameters; check dialect=")
        priority = markup.number(given.get("priority") or "0", "its priority")
        return {
            "delay": law(*values),
            "priority": 0 if dialect == "pm4py" else priority,
            "weight": markup.number(given.get("weight") or "1", "its weight"),
            "memory": "enabling" if kind in _TIMELESS else self._memory,
        }

    def _mark_sources(self, net: Net, arcs: dict[str, Arcs]) -> None:
        """ProM starts a net that has no token with one in each place that no arc enters."""
        if any(place.tokens for place in net.places.values()):
            return
        entered = {place for x in arcs.values() for place in weights_of(x, "outputs")}
        for name in (name for name in net.places if name not in entered):
            if self._dialect is None:
                self._reading.add(f"it has no token, and only ProM puts one in {{}}. {_ASK}", name)
            else:
                net.places[name]._tokens = 1
                self._reading.add("it has no token, so {} got one, as in ProM", name)

    def _note_arcs(self, arcs: dict[str, Arcs]) -> None:
        for name, x in arcs.items():
            if self._dialect and x.keys() - {"inputs", "outputs"}:
                self._reading.add(
                    "the simulators of ProM and pm4py take any arc for a plain one, but spn keeps "
                    "the inhibitor, read and reset arcs of {}",
                    name,
                )
            weights = (n for each in x.values() for arc in each for n in arc.values())
            if self._dialect == "prom" and any(n > 1 for n in weights):
                self._reading.add(
                    "ProM's stochastic nets give every arc the weight 1, but spn keeps those of {}",
                    name,
                )

    def _race(self, groups: list[list[str]], found: dict[str, Arguments]) -> None:
        for group in groups if self._dialect is None else ():
            rivals = [found[name] for name in group]
            if len(group) > 1 and (
                not all(map(_is_immediate, rivals)) or len({x["priority"] for x in rivals}) > 1
            ):
                self._reading.add(
                    "ProM settles the choice among {} by priority and a race, as spn has done, and "
                    f"pm4py by weight alone. The file does not say which wrote it. {_ASK}",
                    *group,
                )
        timed = {
            name: x for name, x in found.items() if name in self._laws and not _is_immediate(x)
        }
        if len({x["priority"] for x in timed.values()}) > 1:
            for name, x in timed.items():
                if x.pop("priority"):
                    self._reading.add(
                        "as in ProM, the priority of the timed {} has no effect", name
                    )
        _let_weightless_fire(list(filter(_is_immediate, found.values())))

    def _choose(
        self, net: Net, arcs: dict[str, Arcs], groups: list[list[str]], found: dict[str, Arguments]
    ) -> None:
        has_delays = not all(map(_is_immediate, found.values()))
        if has_delays and len(groups) > 1 and preselection.has_parallel_branches(net, arcs):
            self._reading.add(
                "pm4py runs parallel branches in turn, and spn runs them side by side, so a case "
                "that has several tokens at once may end sooner here"
            )
        contested = [
            x for x in groups if len(x) > 1 and not all(_is_immediate(found[name]) for name in x)
        ]
        for group in contested:
            preselection.preselect(net, group, found)
        for arguments in found.values() if contested else ():
            if not _is_immediate(arguments):
                arguments.pop("weight", None)  # or a run would warn that weights have no effect
        _let_weightless_fire(list(filter(_is_immediate, found.values())))


def _is_immediate(arguments: Arguments) -> bool:
    return isinstance(arguments["delay"], Immediate)


def _let_weightless_fire(immediates: list[Arguments]) -> None:
    """In both tools a weight of 0 fires when no rival has more. In spn it would never fire."""
    if not all(x["weight"] for x in immediates):
        for x in immediates:
            x["priority"] = 2 * x["priority"] - (not x["weight"])
            x["weight"] = x["weight"] or 1
