"""The net: its declarations, with composition and conversion to and from graphs."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from spn.net import composition, removing
from spn.net.checks import check_name
from spn.net.checks import initial_tokens as initial_tokens  # the engine takes it from here
from spn.net.declaring import Declarations
from spn.net.errors import Error, NetError, concerning
from spn.net.modules import Index, Module

if TYPE_CHECKING:
    import networkx


class Net(Declarations):
    """A stochastic Petri net.

    Every method checks its arguments, raises `spn.Error` for a mistake, and then leaves the net
    as it was.

    >>> import spn
    >>> net = spn.Net("pump", time_unit="year")
    >>> up, down = net.place("up", tokens=1), net.place("down")
    >>> net.transition("fail", spn.Weibull(scale=10, shape=2), inputs=up, outputs=down)
    <Transition 'fail': Weibull(scale=10, shape=2)>
    >>> net
    <Net 'pump': 2 places, 1 transition>
    """

    def include(self, other: Net, prefix: str | None = None, share: Any = None) -> Module:
        """Add a copy of `other`, whose names become "prefix.name", or stay with no prefix.

        `share` lists the places and parameters of `other` that are not copied but fused with this
        net's own of the same name, or maps them to this net's. A fused place keeps this net's
        tokens. The module that is returned finds each part by its name in `other`.

        >>> import spn
        >>> pump = spn.Net()
        >>> up, crew = pump.place("up", tokens=1), pump.place("crew", tokens=1)
        >>> station = spn.Net()
        >>> first, second = (station.include(pump, prefix=name, share="crew") for name in "ab")
        >>> list(station.places), first["up"] + second["up"]
        (['a.up', 'crew', 'b.up'], a.up + b.up)
        """
        prefixes = () if prefix is None else (check_name(prefix, "prefix"),)
        with concerning(f"including {prefix or getattr(other, 'name', 'a net')!r}", NetError):
            return composition.include(self, require_net(other), prefixes, share)

    def copy(self) -> Net:
        """A net that can be changed without changing this one.

        Parts never change, so the two share them: a place of this net serves in the copy too.

        >>> import spn
        >>> net = spn.example("queue")
        >>> variant = net.copy()
        >>> variant.remove("arrive")
        >>> len(net.transitions), len(variant.transitions)
        (2, 1)
        """
        twin = object.__new__(type(self))
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        twin._module, twin._index = (), Index()
        return twin

    def remove(self, name: Any, *more: Any, kind: str | None = None) -> None:
        """Take parts out of the net.

        Args:
            name, more: places, transitions, parameters, measures, costs or waiting times, each as
                itself or by its name; modules that `include` returned; or lists of these.
            kind: such as "measure" or "cost", where parts of two kinds have one name.

        Raises:
            spn.NetError: if a part is still used by others, which it names. Nothing is removed.

        >>> import spn
        >>> net = spn.Net()
        >>> fail = net.transition("fail", spn.Deterministic(1), inputs=net.place("up"))
        >>> net.remove("up", "fail")
        >>> net
        <Net 'net': 0 places, 0 transitions>
        """
        removing.remove(self, (name, *more), kind)
        self._index = Index()

    def to_networkx(self) -> networkx.MultiDiGraph:
        """The net as a graph whose nodes are the names of its places and transitions."""
        from spn.net.graphs import to_networkx  # it loads networkx

        return to_networkx(self)

    @staticmethod
    def from_networkx(graph: networkx.DiGraph) -> Net:
        """The net of a graph with the attributes that `to_networkx` writes."""
        from spn.net.graphs import from_networkx

        return from_networkx(graph, Net)

    def __repr__(self) -> str:
        counts = {"place": len(self._places), "transition": len(self._transitions)}
        sizes = ", ".join(f"{n:,} {kind}{'s' * (n != 1)}" for kind, n in counts.items())
        return f"<Net {self.name!r}: {sizes}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        import spn  # the public function, so that this package does not depend on the views

        return spn.draw(self)._repr_mimebundle_(**options)


def require_net(net: object) -> Net:
    if not isinstance(net, Net):
        hint = f". For a ready model, use spn.example({net!r})" if isinstance(net, str) else ""
        raise Error(f"a spn.Net is needed here, not {type(net).__name__}{hint}")
    net._check_complete()
    return net


def copy_of(source: Net, changes: Mapping[str, Any]) -> Net:
    """A copy in which each named parameter has a new value, or is replaced.

    To replace one, give a function that takes the new net and returns an expression.
    """
    net = Net(source.name, time_unit=source.time_unit)
    composition.copy_into(net, source, changes)
    return net
