"""No module of spn imports itself by way of others, even inside a function or only for types."""

import ast
from pathlib import Path

import networkx as nx

import spn


def module_name(path, root):
    return ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")


def imported_names(path, root):
    package = path.relative_to(root.parent).parent.parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            source = ".".join(filter(None, [*base, node.module]))
            yield from (f"{source}.{each.name}" for each in node.names)


def import_graph(root):
    paths = {module_name(path, root): path for path in root.rglob("*.py")}
    graph = nx.DiGraph()
    for module, path in paths.items():
        for name in imported_names(path, root):
            # `from a import b` names either the module a.b or something in the module a.
            target = name if name in paths else name.rpartition(".")[0]
            if target in paths:
                graph.add_edge(module, target)
    return graph


def circles(graph):
    return sorted(sorted(x) for x in nx.strongly_connected_components(graph) if len(x) > 1)


def test_no_modules_import_each_other():
    graph = import_graph(Path(spn.__file__).parent)
    # spn/__init__.py only lists the public names. Through them the assets use spn as any program
    # does, and a notebook gets the picture of a net.
    users = {
        name for name in graph.predecessors("spn") if name.split(".")[1] not in ("assets", "cli")
    }
    assert users <= {"spn.net.net", "spn.analysis.reachable"}
    graph.remove_node("spn")
    assert circles(graph) == []


def test_a_circle_is_found_however_its_imports_are_written(tmp_path):
    sources = {
        "__init__": "",
        "first": "import pack.second",
        "second": "def late():\n    from pack import third",
        "third": "if TYPE_CHECKING:\n    from .first import Thing",
        "outside": "from pack.first import Thing",
    }
    (root := tmp_path / "pack").mkdir()
    for name, source in sources.items():
        (root / f"{name}.py").write_text(source)
    assert circles(import_graph(root)) == [["pack.first", "pack.second", "pack.third"]]
