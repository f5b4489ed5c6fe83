"""The nets of a study: one net, or those that a function builds from its arguments."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spn.examples import builder, example, options_of, ready_model
from spn.net import limits
from spn.net.checks import named_parameters
from spn.net.errors import Error, concerning, finite, is_real, listing, name_subject, unknown, warn
from spn.net.net import Net, require_net

Source = Net | Callable[..., Net] | str
Setting = float | str  # text is only for an argument of a function
Point = Mapping[str, Setting]


def label(value: Setting) -> str:
    return str(value) if isinstance(value, (str, int)) else f"{value:.6g}"


def describe(point: Point) -> str:
    return ", ".join(f"{name} = {label(value)}" for name, value in point.items())


@dataclass(frozen=True)
class Builder:
    """A function with its arguments and their defaults, which its signature need not show."""

    build: Callable[..., Net]
    options: Mapping[str, Any]

    def __call__(self, **options: Any) -> Net:
        return self.build(**options)


def _as_builder(source: Any) -> Builder:
    if isinstance(source, Builder):
        return source
    if isinstance(source, str):
        return Builder(functools.partial(example, source), options_of(builder(ready_model(source))))
    if isinstance(source, Net):
        return Builder(lambda: source, {})
    if not callable(source):
        raise Error(
            "a spn.Net is needed here, or a function that builds one, or the name of a ready "
            f"model, not {type(source).__name__}"
        )
    return Builder(source, options_of(source))


class Family:
    """A name is an argument of the function if it can be, and otherwise a parameter of its nets.

    Call `vary` and then `survey`. Each net is built once, however many points share it.
    """

    def __init__(self, source: Source, parameters: Mapping[Any, Any] | None) -> None:
        self._builder, self._held = _as_builder(source), named_parameters(parameters)
        self._names: list[str] = []
        self._nets: dict[tuple[Setting, ...], Net] = {}
        self._seen: set[Net] = set()
        self.varied_options: list[str] = []

    def vary(self, keys: Iterable[Any]) -> list[str]:
        """The names of what the points will set."""
        self._names = names = [getattr(key, "name", key) for key in keys]
        for name in names:
            if not isinstance(name, str):
                raise Error(f"give a parameter or its name, not {name!r}")
            if name in self._held:
                raise Error(f"{name!r} is in parameters= too; keep it in one of them")
        if len(set(names)) < len(names):
            raise Error("a parameter is given twice; keep one")
        for name, default in self._builder.options.items():
            if default is inspect.Parameter.empty and name not in [*names, *self._held]:
                raise Error(f"the function needs {name!r}; vary it, or give it in parameters=")
        self.varied_options = [name for name in names if name in self._builder.options]
        return names

    def setting(self, name: str, value: Any) -> Setting:
        """A value as a point holds it."""
        if name not in self.varied_options:
            if isinstance(value, str) and self._builder.options:
                return value  # the name may be misspelt, which `survey` tells
            return finite(value, f"each value of {name!r}")
        if isinstance(value, (bool, np.bool_)):
            return bool(value)
        if isinstance(value, str):
            return str(value)
        if not is_real(value):
            raise Error(
                f"each value of {name!r} must be a number, text, True or False, not {value!r}. "
                "For other things, give their names, and look those up in the function."
            )
        number = finite(value, f"each value of {name!r}")
        # Tables and samples turn counts into floats, which range() would refuse.
        return int(number) if number.is_integer() and abs(number) <= limits.TOKENS else number

    def survey(self, points: Sequence[Point]) -> list[Net]:
        """The nets of these points, once each other name is known to be a parameter of some."""
        nets, options = list(dict.fromkeys(map(self.net, points))), self._builder.options
        known = dict.fromkeys(name for net in nets for name in net.parameters)
        for name in (name for name in [*self._names, *self._held] if name not in options):
            if name not in known:
                with concerning("over" if name in self._names else "parameters"):
                    kind = "parameter or option" if options else "parameter"
                    raise unknown(kind, name, [*options, *known])
            lacking = [key for key, net in self._nets.items() if name not in net.parameters]
            if lacking:
                where = (describe(dict(zip(self.varied_options, x, strict=True))) for x in lacking)
                warn(f"{name!r} has no effect at {listing(where, 3)}: there is no such parameter")
        return nets

    @property
    def first(self) -> Net:
        return next(iter(self._nets.values()))

    def net(self, point: Point) -> Net:
        chosen = {name: point[name] for name in self.varied_options}
        if (key := tuple(chosen.values())) not in self._nets:
            self._nets[key] = self._built(chosen)
        return self._nets[key]

    def _built(self, chosen: Point) -> Net:
        held = {name: x for name, x in self._held.items() if name in self._builder.options}
        try:
            if not isinstance(net := self._builder(**held, **chosen), Net):
                raise Error(f"the function must return a spn.Net, not {type(net).__name__}")
            if net in self._seen:  # it may have changed the net of an earlier point
                raise Error("the function returned a net for the second time; build a new one")
            self._seen.add(require_net(net))
        except Exception as error:
            if chosen:
                self._explain(error, chosen)
            raise
        return net

    def _explain(self, error: Exception, chosen: Point) -> None:
        defaults = self._builder.options
        split = [k for k, x in chosen.items() if type(x) is float and type(defaults[k]) is int]
        advice = f"If {listing(split)} must be whole, list the values in place of a range."
        if not isinstance(error, Error):  # the modeller's own, which keeps its traceback
            error.add_note(f"It was raised at {describe(chosen)}." + f" {advice}" * bool(split))
            return
        name_subject(error, f"at {describe(chosen)}")
        if split:
            error.args = (f"{str(error).rstrip('.')}. {advice}",)

    def parameters(self, net: Net, point: Point) -> dict[str, Any]:
        """Those of a point and those held, as far as its net has them."""
        given, options = {**self._held, **point}, self._builder.options
        return {k: x for k, x in given.items() if k in net.parameters and k not in options}
