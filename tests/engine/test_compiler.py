"""A routine gives what Python gives, however it is compiled."""

from __future__ import annotations

import ctypes
import itertools
import math
from types import FunctionType, SimpleNamespace

import pytest

from spn.engine.compiler import native, numba_loop
from spn.engine.compiler.language import Routine, called, inlined, inlined_if_known, specialised
from spn.engine.compiler.modules import General, Specialised
from spn.engine.compiler.structs import Array, Int8, Int32, Kept, Struct
from spn.engine.memory import Memory, Pools, lay_out

WHOLES = [0, 1, 7, -3, 64, 2**40 + 1]
REALS = [0.0, -0.0, 0.1, -2.5, 3.0, math.inf, math.nan]
ROOM = 2000


class Item(Struct):
    a: int
    b: Int32
    small: Int8
    flag: bool
    x: float
    y: float
    parts: Array[Int32]


class Root(Struct):
    items: Array[Item]
    wholes: Kept[int]
    reals: Kept[float]
    count: int


@called
def put(m: Root, whole: int, real: float) -> None:
    m.wholes[m.count], m.reals[m.count] = whole, real
    m.count += 1


@inlined
def arithmetic(m: Root, item: Item) -> None:
    a, b, x, y = item.a, item.b, item.x, item.y
    put(m, a * b - item.small, x * y + x)  # with no fused rounding
    put(m, (a >> 1) + (b << 33), x / 3 - a)
    put(m, (a & ~b) | (a ^ -b), -x)
    put(m, max(a, 0) // 3, b / 4)
    put(m, min(a, b), min(x, y))
    put(m, item.flag + (a > b), max(x, y))
    put(m, int(x) if abs(x) < 9 else 0, abs(x) + float(a))
    put(m, (x < y) + 2 * (x >= y) + 4 * (x != y) + 8 * (x == y), x * item.flag)
    put(m, int(0 <= b < a) - int(not item.flag), x if a and not b else y)


@inlined
def halved(n: int) -> tuple[int, bool]:
    return n >> 1, n & 1 == 1


@inlined_if_known
def first_above(m: Root, index: int, limit: int) -> int:
    for part in m.items[index].parts:
        if part > limit:
            return part
    return -1


@called
def noted(m: Root, outcome: bool) -> bool:
    put(m, int(outcome), 0.0)
    return outcome


@inlined
def control(m: Root, index: int) -> None:
    item = m.items[index]
    n, turns, total = max(item.a, item.b), 0, 0.0
    while n > 0:
        n, odd = halved(n)
        if odd:
            continue
        turns += 1
        if turns == 5:
            break
        total += item.x
    put(m, turns, total)
    older, newer = 0, 1
    for part in item.parts:
        for inner in range(1, part & 15):
            if inner == item.small:
                break
            older, newer = newer, (older + newer + inner) & 0xFFFF
    put(m, older, float(first_above(m, index, item.small)))
    if noted(m, item.flag) or (item.x > 0 and not noted(m, turns > 1)):
        put(m, first_above(m, m.count & 7, 2), 1.0)
    elif item.small == 2:
        put(m, len(item.parts), 2.0)


@specialised("items")
def visit(m: Root, index: int) -> None:
    arithmetic(m, m.items[index])
    control(m, index)


@called
def visit_all(m: Root) -> None:
    visit(m, 3)
    for index in range(len(m.items)):
        visit(m, index)


def in_python(routine):
    function = routine.function
    used = {name: globals().get(name) for name in function.__code__.co_names}
    called = {name: in_python(each) for name, each in used.items() if isinstance(each, Routine)}
    return FunctionType(function.__code__, globals() | called)


def general(_):
    code = native.machine_code("visit_all", lambda: General([visit_all]).module)
    return native.link([code], visit_all.name, 1)


def for_these_items(image):
    modules = General([visit_all]).module, Specialised(visit_all, "own", image.constants).module
    codes = [native.machine_code(str(each), lambda each=each: each) for each in modules]
    return native.link(codes, "own", 1)


def by_numba(_):
    loop = native.link([numba_loop.machine_code(visit_all)], visit_all.name, 3)
    unread = (ctypes.c_int64 * 2)()
    return lambda address: loop(unread, unread, address)


@pytest.mark.parametrize("build", [general, for_these_items, by_numba])
def test_a_routine_gives_the_bits_that_python_does(build):
    wholes = itertools.cycle(itertools.product(WHOLES, WHOLES[:-1]))
    lists = itertools.cycle([[], [5], [2, 9, 4], [3, 8, 1], list(range(140))])
    rows = [
        (*next(wholes), index % 4 - 1, index % 3 == 0, x, y, next(lists))
        for index, (x, y) in enumerate(itertools.product(REALS, REALS))
    ]
    items = [SimpleNamespace(**dict(zip(Item.fields, row, strict=True))) for row in rows]
    plain = SimpleNamespace(items=items, wholes=[0] * ROOM, reals=[0.0] * ROOM, count=0)
    in_python(visit_all)(plain)

    pools = Pools()
    table = pools.add(Item, [(*row[:-1], pools.add(Int32, row[-1])) for row in rows])
    image = lay_out(Root, pools, {"items": table, "wholes": [0] * ROOM, "reals": [0] * ROOM})
    memory = Memory(image)
    build(image)(memory.address)
    assert memory["count"] == plain.count > 12 * len(rows)
    assert memory["wholes"].tolist() == plain.wholes
    assert list(map(repr, memory["reals"].tolist())) == list(map(repr, plain.reals))


@called
def with_a_list(m: Root) -> None:
    m.count = [1, 2][0]


@called
def with_a_name_from_one_branch(m: Root) -> None:
    if m.count:
        found = 1
    m.count = found


def test_what_is_not_in_the_language_is_refused_by_name():
    with pytest.raises(SyntaxError, match=r"with_a_list: a kernel cannot use \[1, 2\]"):
        General([with_a_list])
    with pytest.raises(NameError, match="found has no single value"):
        General([with_a_name_from_one_branch])
