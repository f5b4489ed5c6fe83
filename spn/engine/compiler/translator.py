"""From the source of a routine to LLVM instructions, working out all that is known on the way.

A branch on a known value leaves only the side that is taken, and a loop over a short known table
is written out. So the same source gives the general kernel, where nothing is known, and the code
for one net, where its tables are.
"""

from __future__ import annotations

import ast
import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any

from spn.engine.compiler.known import at_run_time, chosen, combined, settled, truth, widest
from spn.engine.compiler.language import Routine
from spn.engine.compiler.references import Location, Spanned
from spn.engine.compiler.values import FLOAT, WORD, Lanes, builder

MOST_UNROLLED = 128  # turns of a loop
_FEW_TURNS = 8  # of a range
Variables = dict[str, Any]


@functools.cache
def _definitions(module: Any) -> dict[str, ast.FunctionDef]:
    body = ast.parse(inspect.getsource(module)).body
    return {node.name: node for node in body if isinstance(node, ast.FunctionDef)}


class _Join:
    """A point that several paths lead to, each with its own values of the variables."""

    def __init__(self) -> None:
        self.paths: list[tuple[Any, Variables]] = []

    def arrive(self, variables: Variables | None) -> None:
        if variables is not None:
            self.paths.append((builder().block, dict(variables)))

    def merge(self) -> Variables | None:
        """Go on from here. None means that no path does."""
        if len(self.paths) < 2:
            for block, variables in self.paths:
                builder().position_at_end(block)
                return variables
            return None
        joined, merged = builder().append_basic_block(), {}
        for name, first in self.paths[0][1].items():
            values = [variables[name] for _, variables in self.paths if name in variables]
            if len(values) < len(self.paths):
                continue
            if all(value is first for value in values):
                merged[name] = first
            elif not isinstance(first, (Location, Spanned)):  # only numbers may differ by path
                builder().position_at_end(joined)
                merged[name] = Lanes(builder().phi(widest(*values)))
        self.lead_to(joined, {k: x for k, x in merged.items() if x is not self.paths[0][1][k]})
        builder().position_at_end(joined)
        return merged

    def lead_to(self, target: Any, phis: dict[str, Lanes]) -> None:
        for block, variables in self.paths:
            builder().position_at_end(block)
            for name, phi in phis.items():
                phi.value.add_incoming(at_run_time(variables[name], phi.item).value, block)
            builder().branch(target)


class Translator:
    """One call of one routine. `call` writes the calls that it makes in turn."""

    def __init__(self, routine: Routine, call: Callable[[Routine, list[Any]], Any]) -> None:
        self._function, self._call = routine.function, call
        self._returns, self._loops = _Join(), list[tuple[_Join, _Join]]()
        self._variables: Any = {}  # None where the code cannot be reached

    def run(self, arguments: list[Any]) -> Any:
        node = _definitions(inspect.getmodule(self._function))[self._function.__name__]
        self._variables = {x.arg: value for x, value in zip(node.args.args, arguments, strict=True)}
        self._block(node.body)
        if self._variables is not None:
            self._returns.arrive({"0": None})
        results = tuple((self._returns.merge() or {}).values())
        return results[0] if len(results) == 1 else results

    def _visit(self, node: ast.AST) -> Any:
        method = getattr(self, f"_on_{type(node).__name__}", None)
        if method is None:
            raise SyntaxError(f"{self._function.__name__}: a kernel cannot use {ast.unparse(node)}")
        return method(node)

    # Statements

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            if self._variables is not None:
                self._visit(statement)

    def _on_Expr(self, node: ast.Expr) -> None:
        self._visit(node.value)

    def _on_Assign(self, node: ast.Assign) -> None:
        value = self._visit(node.value)
        for target in node.targets:
            self._assign(target, value)

    def _on_AugAssign(self, node: ast.AugAssign) -> None:
        change = self._visit(node.value)
        self._assign(node.target, combined(type(node.op), self._visit(node.target), change))

    def _assign(self, target: Any, value: Any) -> None:
        if isinstance(target, ast.Name):
            self._variables[target.id] = value
        elif isinstance(target, ast.Tuple):
            for each, part in zip(target.elts, value, strict=True):
                self._assign(each, part)
        elif isinstance(target, ast.Attribute):
            self._visit(target.value).field(target.attr).store(value)
        elif isinstance(items := self._visit(target.value), Spanned):
            items.at(self._visit(target.slice)).store(value)
        else:
            items[settled(self._visit(target.slice))] = value

    def _on_Return(self, node: ast.Return) -> None:
        result = node.value and self._visit(node.value)
        results = result if isinstance(result, tuple) else (result,)
        self._returns.arrive({str(position): each for position, each in enumerate(results)})
        self._variables = None

    def _on_If(self, node: ast.If) -> None:
        self._branch(node.test, lambda: self._block(node.body), lambda: self._block(node.orelse))

    def _branch(self, test: ast.expr, *sides: Callable[[], None]) -> None:
        outcomes, after = (_Join(), _Join()), _Join()
        self._test(test, *outcomes)
        for outcome, side in zip(outcomes, sides, strict=True):
            self._variables = outcome.merge()
            if self._variables is not None:
                side()
                after.arrive(self._variables)
        self._variables = after.merge()

    def _test(self, test: ast.expr, holds: _Join, fails: _Join) -> None:
        """End the present path at one of two joins."""
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            self._test(test.operand, fails, holds)
        elif isinstance(test, ast.BoolOp):
            for operand in test.values[:-1]:
                rest = _Join()
                self._test(operand, *((rest, fails) if type(test.op) is ast.And else (holds, rest)))
                self._variables = rest.merge()
                if self._variables is None:
                    return
            self._test(test.values[-1], holds, fails)
        else:
            self._fork(settled(truth(self._visit(test))), holds, fails)

    def _fork(self, condition: Any, holds: _Join, fails: _Join) -> None:
        if not isinstance(condition, Lanes):
            (holds if condition else fails).arrive(self._variables)
            return
        blocks = builder().append_basic_block(), builder().append_basic_block()
        builder().cbranch(condition.value, *blocks)
        holds.paths.append((blocks[0], dict(self._variables)))
        fails.paths.append((blocks[1], dict(self._variables)))

    def _on_Continue(self, _: ast.Continue) -> None:
        self._loops[-1][0].arrive(self._variables)
        self._variables = None

    def _on_Break(self, _: ast.Break) -> None:
        self._loops[-1][1].arrive(self._variables)
        self._variables = None

    def _turn(self, body: list[ast.stmt], after: _Join) -> None:
        again = _Join()
        self._loops.append((again, after))
        self._block(body)
        self._loops.pop()
        again.arrive(self._variables)
        self._variables = again.merge()

    def _on_While(self, node: ast.While) -> None:
        self._loop(node, lambda inside, after: self._test(node.test, inside, after), lambda: None)

    def _on_For(self, node: ast.For) -> None:
        items, counter = self._visit(node.iter), f"turn {node.lineno}"
        spanned = isinstance(items, Spanned)
        start, end = (0, items.count) if spanned else items

        def enter(index: Any) -> None:
            self._assign(node.target, items.at(index).load() if spanned else index)

        def begin() -> None:
            enter(self._variables[counter])
            self._variables[counter] += 1

        few = isinstance(start, int) and isinstance(end, int) and end - start <= _FEW_TURNS
        if few or (spanned and items.is_known(MOST_UNROLLED)):
            after = _Join()
            for index in range(start, settled(end)):
                if self._variables is not None:
                    enter(index)
                    self._turn(node.body, after)
            after.arrive(self._variables)
            self._variables = after.merge()
        else:
            self._variables[counter], end = start, at_run_time(end)
            self._loop(node, lambda *to: self._fork(self._variables[counter] < end, *to), begin)
            del self._variables[counter]

    def _loop(self, node: Any, test: Callable[..., None], begin: Callable[[], None]) -> None:
        names = [x for x in ast.walk(node) if isinstance(x, ast.Name) and type(x.ctx) is ast.Store]
        changing = {f"turn {node.lineno}", *(name.id for name in names)}
        entries, inside, after = _Join(), _Join(), _Join()
        entries.arrive(self._variables)
        builder().position_at_end(top := builder().append_basic_block())
        phis = {}
        for name in sorted(changing & self._variables.keys()):
            if not isinstance(first := self._variables.pop(name), (Location, Spanned)):
                phis[name] = Lanes(builder().phi(widest(first)))
        self._variables |= phis
        test(inside, after)
        self._variables = inside.merge()
        if self._variables is not None:
            begin()
            self._turn(node.body, after)
            entries.arrive(self._variables)
        entries.lead_to(top, phis)
        self._variables = after.merge()

    # Expressions

    def _on_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def _on_Name(self, node: ast.Name) -> Any:
        for scope in (self._variables, self._function.__globals__, _BUILT_IN):
            if node.id in scope:
                return scope[node.id]
        raise NameError(f"{self._function.__name__}: {node.id} has no single value here")

    def _on_Tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(map(self._visit, node.elts))

    def _on_Attribute(self, node: ast.Attribute) -> Any:
        owner = self._visit(node.value)
        if isinstance(owner, Location):
            return owner.field(node.attr).load()
        return getattr(owner, node.attr)

    def _on_Subscript(self, node: ast.Subscript) -> Any:
        items, index = self._visit(node.value), self._visit(node.slice)
        return items.at(index).load() if isinstance(items, Spanned) else items[settled(index)]

    def _on_BinOp(self, node: ast.BinOp) -> Any:
        return combined(type(node.op), self._visit(node.left), self._visit(node.right))

    def _on_UnaryOp(self, node: ast.UnaryOp) -> Any:
        value = self._visit(node.operand)
        if isinstance(node.op, ast.Not):
            return combined(ast.BitXor, truth(value), True)
        if isinstance(node.op, ast.Invert):
            return combined(ast.BitXor, value, -1)
        return -value if widest(value) == FLOAT else combined(ast.Sub, 0, value)

    def _on_Compare(self, node: ast.Compare) -> Any:
        values = [self._visit(each) for each in (node.left, *node.comparators)]
        tests = map(combined, map(type, node.ops), values, values[1:])
        return functools.reduce(functools.partial(combined, ast.BitAnd), tests)

    def _on_BoolOp(self, node: ast.BoolOp) -> Any:
        return self._on_IfExp(ast.IfExp(node, ast.Constant(True), ast.Constant(False)))

    def _on_IfExp(self, node: ast.IfExp) -> Any:
        def side(value: ast.expr) -> Callable[[], None]:
            return lambda: self._assign(ast.Name("if"), self._visit(value))

        self._branch(node.test, side(node.body), side(node.orelse))
        return self._variables.pop("if")

    def _on_Call(self, node: ast.Call) -> Any:
        function, arguments = self._visit(node.func), [self._visit(each) for each in node.args]
        if isinstance(function, Routine):
            return self._call(function, arguments)
        return function(*arguments)


def _converted(item: Any, constant: type) -> Callable[[Any], Any]:
    return lambda x: constant(x) if isinstance(x, (int, float)) else at_run_time(x, item)


_BUILT_IN = {
    "len": operator.attrgetter("count"),
    "range": lambda *limits: (0, *limits)[-2:],
    "min": lambda a, b: chosen(combined(ast.Lt, b, a), b, a),
    "max": lambda a, b: chosen(combined(ast.Gt, b, a), b, a),
    "abs": lambda x: abs(at_run_time(x, FLOAT)),
    "int": _converted(WORD, int),
    "float": _converted(FLOAT, float),
}
