"""The mean of each place, as a figure and a shade."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spn.net.errors import Error, finite, listing
from spn.net.net import Net
from spn.views.wording import short_number

_DARKEST = (8, 69, 148)  # one hue, so that the order of shades survives printing in grey


@dataclass(frozen=True)
class Shading:
    means: dict[str, float]
    darkest: float
    caption: str

    def fill(self, place: str) -> str:
        share = self._share(place)
        return "#" + "".join(f"{round(255 + share * (dark - 255)):02x}" for dark in _DARKEST)

    def ink(self, place: str) -> str:
        return "white" if self._share(place) > 0.62 else "black"

    def figure(self, place: str) -> str:
        return _figure(self.means[place])

    def _share(self, place: str) -> float:
        return max(self.means[place] / self.darkest, 0)


def shading_of(net: Net, result: Any, time: float | None) -> Shading:
    _check_result(net, result)
    unit = f" ({net.time_unit})" if net.time_unit else ""
    if not hasattr(result, "times"):
        if time is not None:
            raise Error("a steady state has no times; leave time out")
        means = {name: float(result.mean(name)) for name in net.places}
        when, unit = "in the long run", ""
    elif time is not None:
        index = _grid_index(np.asarray(result.times), finite(time, "time"))
        means = {name: float(result.mean(name)[index]) for name in net.places}
        when = f"at time {short_number(result.times[index])}"
    elif not hasattr(result, "time_average"):
        raise Error("these curves have no time average; choose one of their times with time=")
    else:
        means = {name: float(result.time_average(name)) for name in net.places}
        when = f"over time 0 to {short_number(result.until)}"
    darkest = max([1.0, *means.values()])
    scale = f"white is 0, darkest is {_figure(darkest)}"
    return Shading(means, darkest, f"Mean tokens {when}{unit}; {scale}")


def _figure(mean: float) -> str:
    """Few enough characters to fit in a place. A small mean is never rounded to 0."""
    if mean == 0 or 0.1 <= mean < 999.5:
        return f"{mean:.3g}"
    if 0.001 <= mean < 0.1:
        return f"{mean:.3f}"
    if 999.5 <= mean < 99_999.5:
        return f"{mean:.0f}"
    digits, exponent = f"{mean:.{int(mean > 1)}e}".split("e")
    return f"{digits}e{int(exponent)}"


def _check_result(net: Net, result: Any) -> None:
    if not all(hasattr(result, needed) for needed in ("net", "names", "mean")):
        raise Error(
            f"result must be what spn.simulate or spn.solve returns, not {type(result).__name__}"
        )
    if result.net is not net:
        raise Error(
            f"the result is of another net, {result.net.name!r}. Draw result.net, or simulate "
            "this net."
        )
    known = set(result.names)
    if added := [name for name in net.places if name not in known]:
        raise Error(f"the net gained {listing(added)} after this result; simulate it again")


def _grid_index(times: np.ndarray, time: float) -> int:
    index = int(np.argmin(np.abs(times - time)))
    if abs(times[index] - time) > 1e-9 * abs(time):
        raise Error(
            f"time {time:.12g} is not on the result's grid; its nearest time is "
            f"{times[index]:.12g}. Use that, or simulate with it in times=."
        )
    return index
