"""What is written on a diagram, as plain lines of text."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from itertools import accumulate

from spn.net.checks import prefixed
from spn.net.delays.arbitrary import Mixture
from spn.net.delays.base import Delay, Distribution, Family, Immediate, Periodic, Untimed
from spn.net.elements import Transition
from spn.net.errors import concerning, finite, whole
from spn.net.expressions import Expression, Value, substitute, symbols, text
from spn.net.modules import Index
from spn.net.net import Net
from spn.net.symbols import Parameter, Place, as_count
from spn.views.wording import short_number

_LINE_WIDTH = 30
_MOST_LINES = 8
_MOST_PARAMETERS = 40


def local_name(part: Place | Transition) -> str:
    """The name that a part had in its own net. Its clusters show the prefixes."""
    name = part.name
    for prefix in part.module:
        name = name.removeprefix(prefix)
        if prefix[-1] not in "._-/: ":
            name = name.removeprefix(".")
    return name


def wrapped(sentence: str, width: int = _LINE_WIDTH) -> list[str]:
    """Lines broken at single spaces, and cut short with an ellipsis if there are too many."""
    lines: list[str] = []
    for word in re.split(r"(?<=[^\s:]) (?=\S)", sentence):
        if lines and len(lines[-1]) + len(word) < width:
            lines[-1] += f" {word}"
        elif len(lines) == _MOST_LINES:
            return [*lines[:-1], f"{lines[-1]} …"]
        else:
            lines.append(word)
    return lines


def _differs(value: Value, default: float) -> bool:
    return isinstance(value, Expression) or value != default


class Labels:
    """Spells the parts of one net, and remembers which parameters still need their value given."""

    def __init__(self, net: Net, overrides: Mapping[str, float]) -> None:
        self._values = {name: overrides.get(name, p.value) for name, p in net.parameters.items()}
        self._unexplained: set[str] = set()
        self._module: tuple[str, ...] = ()  # of the transition whose labels are being written
        self._names = {*net.places, *net.parameters, *net.transitions}
        self._waits, self._modules = list(net.waiting_times.values()), Index()
        self._modules.update(net.places, net.transitions)

    def place(self, place: Place) -> list[str]:
        self._module, lines = place.module, []
        if isinstance(place._tokens, Expression):
            lines.append(f"tokens = {self._spelled(place._tokens)}")
        if isinstance(place._capacity, Expression):
            lines.append(f"capacity = {self._spelled(place._capacity)}")
        elif place._capacity is not None:
            lines.append(f"capacity {place._capacity}")
        lines += [f"waiting time: {self._short(x.name)}" for x in self._waits if x.place is place]
        return [piece for line in lines for piece in wrapped(line)]

    def tokens(self, place: Place) -> int:
        """With the values that the parameters are shown at."""
        if not isinstance(place._tokens, Expression):
            return place.tokens
        with concerning(f"place {place.name!r}"):
            tokens = substitute(place._tokens, lambda x: finite(self._values[x.name], x.name))
            return whole(as_count(float(tokens)), "tokens")

    def renewed(self, transition: Transition) -> dict[str, set[str]]:
        """The modules that it renews, each with the names of its parts."""
        names = self._modules.renewed_by(transition) if transition.restarts else []
        members = map(self._modules.members, names)
        return {
            k: {*(p.name for p in x.places), *x.timed} for k, x in zip(names, members, strict=True)
        }

    def branch(
        self, chance: Value | None, weights: list[Value], module: tuple[str, ...]
    ) -> list[str]:
        """For an arc from the point where a firing branches."""
        self._module = module
        shown = [] if chance is None else [f"p = {self._spelled(chance)}"]
        shown += [
            f"\N{MULTIPLICATION SIGN} {self._spelled(each)}"
            for each in weights
            if _differs(each, 1)
        ]
        return [piece for line in shown for piece in wrapped(line)]

    def transition(self, transition: Transition, written: list[Place | Transition]) -> list[str]:
        """Its law, each option that is not at its default, and its effects on the written parts."""
        self._module = transition.module
        lines = self._law(transition.delay)
        if transition.guard is not None:
            lines.append(f"[{self._spelled(transition.guard)}]")
        if transition.priority:
            lines.append(f"priority = {transition.priority}")
        if _differs(transition.weight, 1):
            lines.append(f"weight = {self._spelled(transition.weight)}")
        if isinstance(transition.servers, Expression):
            lines.append(f"servers = {self._spelled(transition.servers)}")
        elif transition.servers != 1:
            lines.append(f"{'∞' if transition.servers == math.inf else transition.servers} servers")
        if transition.drops != "newest":
            lines.append(f"drops {transition.drops}")
        if transition.memory != "enabling":
            lines.append(f"{transition.memory} memory")
        if _differs(transition.speed, 1):
            lines.append(f"speed = {self._spelled(transition.speed)}")
        lines += self._effects(transition, written)
        return [piece for line in lines for piece in wrapped(line)]

    def _effects(self, transition: Transition, written: list[Place | Transition]) -> list[str]:
        counts, renewed = dict(transition.resets), self.renewed(transition)
        written = [x for x in written if not any(x.name in parts for parts in renewed.values())]
        places = [part for part in written if isinstance(part, Place)]
        groups = {
            "renews": list(renewed),
            "empties": [self._short(x.name) for x in places if not _differs(counts[x], 0)],
            "sets": [
                f"{self._short(x.name)} := {self._spelled(counts[x])}"
                for x in places
                if _differs(counts[x], 0)
            ],
            "restarts": [
                self._short(part.name) for part in written if isinstance(part, Transition)
            ],
        }
        return [f"{verb} {'; '.join(names)}" for verb, names in groups.items() if names]

    def _short(self, name: str) -> str:
        """Without the prefixes of the frames around the label, if that is no other part's name."""
        prefix = ""
        for module in self._module:
            longer = prefix + prefixed(module, "")
            short = name.removeprefix(longer)
            if not name.startswith(longer) or self._is_taken(short, longer):
                break
            prefix = longer
        return name.removeprefix(prefix)

    def _is_taken(self, short: str, own: str) -> bool:
        prefixes = accumulate((prefixed(module, "") for module in self._module), initial="")
        return any(prefix + short in self._names for prefix in prefixes if prefix != own)

    def arc(self, kind: str, weight: Value, module: tuple[str, ...]) -> list[str]:
        self._module = module
        if kind == "resets":
            return wrapped(f":= {self._spelled(weight)}") if _differs(weight, 0) else []
        return wrapped(self._spelled(weight)) if _differs(weight, 1) else []

    def parameters(self) -> list[str]:
        """The values of the parameters that labels have named so far without giving them."""
        entries = []
        # Backwards, since the distribution of a parameter may name earlier ones.
        for name, value in reversed(self._values.items()):
            if name not in self._unexplained:
                continue
            if isinstance(value, Distribution):
                entries.append(f"{name} ~ {self._described(value)}")
            else:
                entries.append(f"{name} = {short_number(value)}")
        entries.reverse()
        if len(entries) > _MOST_PARAMETERS:
            entries[_MOST_PARAMETERS:] = [f"and {len(entries) - _MOST_PARAMETERS:,} more"]
        return _rows(entries)

    def _law(self, delay: Delay) -> list[str]:
        if isinstance(delay, (Immediate, Untimed)):
            return []
        if isinstance(delay, Mixture):
            shares = zip(delay.parameters.values(), delay._parts, strict=True)
            return ["Mixture", *(f"{self._spelled(w)}: {self._described(p)}" for w, p in shares)]
        if isinstance(delay, (Family, Periodic)):
            given = delay._moments or delay._shown()
            return [type(delay).__name__, *(self._argument(*x) for x in given.items())]
        return [self._described(delay)]

    def _argument(self, name: str, value: Value) -> str:
        if isinstance(value, Parameter) and not isinstance(
            number := self._values[value.name], Distribution
        ):
            # "scale_A = 3" says all that "scale = scale_A = 3" does.
            telling = name in re.split(r"[\W_]+", shown := self._short(value.name))
            return f"{'' if telling else f'{name} = '}{shown} = {short_number(number)}"
        return f"{name} = {self._spelled(value)}"

    def _described(self, delay: Delay) -> str:
        for value in delay._values():
            self._note(value)
        return delay._describe(short_number)

    def _spelled(self, value: Value) -> str:
        self._note(value)
        return text(value, short_number, self._short)

    def _note(self, value: Value) -> None:
        self._unexplained.update(s.name for s in symbols(value) if isinstance(s, Parameter))


def _rows(entries: list[str], width: int = 80) -> list[str]:
    rows: list[str] = []
    for entry in entries:
        if rows and len(rows[-1]) + len(entry) < width:
            rows[-1] += f";  {entry}"
        else:
            rows.append(entry)
    return rows
