"""`spn check`."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import spn
from spn.cli import options
from spn.cli.models import load_model
from spn.cli.text import as_json, printable
from spn.net.errors import listing

_QUICK_MARKINGS = 500_000
_MOST_LINES, _MOST_TERMS = 12, 10


def check(
    model: options.Model,
    settings: options.Settings = None,
    page: options.Page = None,
    dialect: options.Dialect = None,
    marking: options.Marking = None,
    max_markings: options.MaxMarkings = None,
    graph: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the reachable markings to this file.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Report invariants, conflicts, deadlocks, and parts that can do nothing."""
    from spn.cli.report import FORMAT_VERSION  # it loads the engine, which --help does not need

    net, tokens = load_model(model, settings, page, dialect), options.numbers(marking, "--marking")
    job: dict[str, Any] = {"marking": tokens}
    report = {"format_version": FORMAT_VERSION, "net": net.name}
    report |= dataclasses.asdict(spn.check(net, **job))
    width = len(net.places) + len(net.transitions)
    quick = max(min(_QUICK_MARKINGS, 100 * _QUICK_MARKINGS // (width + 1)), 100)
    limit = options.count(max_markings, "--max-markings") or quick
    try:
        reachable = spn.reachability(net, max_markings=limit, **job)
    except spn.Error as error:
        if graph is not None:
            raise
        report["markings"] = {"unknown": str(error)}
    else:
        _add_markings(report, reachable)
    initial = {name: tokens.get(name, place.tokens) for name, place in net.places.items()}
    print(as_json(report) if json else _in_words(net, initial, report))
    if graph is not None:
        spn.draw(reachable, graph)
        print(f"Wrote {graph}", file=sys.stderr)


def _add_markings(report: dict[str, Any], reachable: spn.Reachability) -> None:
    dead = reachable._dead_markings()
    report["bounds"] = reachable.bounds
    report["markings"] = {
        "count": len(reachable),
        "tangible": reachable.tangible_count,
        "deadlock_count": len(dead),
        "deadlocks": [reachable.marking(index) for index in dead[:100]],
    }
    for name in reachable.dead_transitions:
        report["dead_transitions"].setdefault(name, "no reachable marking lets it fire")


def _in_words(net: spn.Net, initial: dict[str, Any], report: dict[str, Any]) -> str:
    problems = [f"{t!r} can never fire: {why}." for t, why in report["dead_transitions"].items()]
    problems += [f"{name!r} is connected to nothing." for name in report["unconnected"]]
    sums, cycles = report["place_invariants"], report["transition_invariants"]
    constants = (f"{_sum(y)} = {sum(n * initial[p] for p, n in y.items()):,}" for y in sums or ())
    rivals = (f"for {p!r}: {listing(names)}" for p, names in report["conflicts"].items())
    sections = [
        printable(repr(net)[5:-1]),
        _section("Worth a look", problems, "Nothing: no unconnected or dead part was found."),
        _section("Markings", _marking_lines(report), ""),
        _section("Token counts that never change (place invariants)", constants, _none(sums)),
        _section(
            "Firings that restore the marking (transition invariants)",
            map(_sum, cycles or ()),
            _none(cycles),
        ),
        _section("Transitions that compete for tokens", rivals, "None."),
    ]
    return "\n\n".join(sections)


def _marking_lines(report: dict[str, Any]) -> list[str]:
    markings, bounds = report["markings"], report["bounds"]
    if "unknown" in markings:
        loose = [name for name, bound in bounds.items() if bound is None]
        limit = f"No capacity or invariant limits {listing(loose)}." if loose else "It is bounded."
        return [f"They were not all visited: {markings['unknown']}", limit]
    count, dead = markings["count"], markings["deadlock_count"]
    lines = [
        f"{count:,} can be reached, and time passes in {markings['tangible']:,} of them.",
        f"The most tokens in any place is {max(bounds.values(), default=0):,}.",
        f"Nothing can fire in {dead:,} of them:" if dead else "Something can always fire.",
    ]
    for marking in markings["deadlocks"][:5]:
        marked = [f"{name} = {tokens:,}" for name, tokens in marking.items() if tokens]
        lines.append(f"  {_cut(marked, ', ') or 'the empty marking'}")
    return lines + [f"  and {dead - 5:,} more"] * (dead > 5)


def _none(invariants: list[Any] | None) -> str:
    return "There are too many to find." if invariants is None else "None."


def _sum(weights: dict[str, int]) -> str:
    return _cut([name if n == 1 else f"{n} * {name}" for name, n in weights.items()], " + ")


def _cut(terms: list[str], separator: str) -> str:
    rest = len(terms) - _MOST_TERMS
    return separator.join(terms[:_MOST_TERMS] + [f"({rest:,} more)"] * (rest > 0))


def _section(title: str, items: Iterable[str], otherwise: str) -> str:
    lines = list(items) or [otherwise]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES:,} more; --json gives them all"]
    return "\n  ".join([title, *map(printable, lines)])
