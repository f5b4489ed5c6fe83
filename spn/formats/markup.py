"""XML as a light tree that knows its lines. No entity is expanded, and nothing is fetched."""

from __future__ import annotations

import functools
import re
from types import MappingProxyType
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from spn.net import limits
from spn.net.errors import Error, listing, name_subject, unknown
from spn.net.parsing import NUMBER, shortened

_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_DRAWING = frozenset(("graphics", "arcpath", "point"))
# Shared by the elements that have none, and never changed.
_NO_ATTRIBUTES: Any = MappingProxyType({})
_NO_CHILDREN: Any = ()
_NUMBER, _WHOLE = re.compile(f"[-+]?{NUMBER}"), re.compile(r"[-+]?[0-9]{1,30}")
_CUT_SHORT = (
    3,
    5,
    6,
    20,
)  # expat's codes for no element, and an unclosed token, character or CDATA


class Node:
    """An element, without its namespace. Only `parse` makes them."""

    __slots__ = ("attributes", "children", "line", "tag", "text")

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Node]
    text: str  # before its first child, without the space around it

    def get(self, name: str, default: Any = None) -> Any:
        return self.attributes.get(name, default)

    def need(self, name: str) -> str:
        if not (value := self.attributes.get(name, "")).strip():
            raise Error(f"<{self.tag}> has no {name}; add one")
        return value

    def all(self, tag: str) -> list[Node]:
        return [child for child in self.children if child.tag == tag]

    def one(self, tag: str) -> Node | None:
        found = None
        for child in self.children:
            if child.tag == tag:
                if found is not None:
                    raise Error(f"<{self.tag}> has <{tag}> twice; keep one")
                found = child
        return found

    def label(self, tag: str) -> str | None:
        """What a child holds in <text>, <value> or itself; or else the attribute of that name."""
        if not self.children or (child := self.one(tag)) is None:
            return self.attributes.get(tag, "").strip() or None
        inner = child.one("text") or child.one("value") or child if child.children else child
        return inner.text or child.get("value", "").strip() or None

    def blamed(self) -> Node:
        """For a `with` block, any error in which is put at this element's line."""
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            name_subject(error, f"line {self.line}")


class _Builder:
    """Takes its events straight from expat. A large file has a million, so each does little."""

    def __init__(self) -> None:
        document = Node()
        document.tag, document.children = "", _NO_CHILDREN
        self.open = [document]
        self._pieces: list[str] = []  # of text, since the start of the last element that was kept
        self._drawings: list[int] = []  # for each open element of a drawing, the pieces before it
        self._local_name = functools.cache(lambda tag: tag.rpartition("}")[2])
        self.data = self._pieces.append  # ElementTree hands this to expat

    def listen_to(self, reader: Any) -> None:
        self._reader, reader.ordered_attributes = reader, False
        reader.StartElementHandler, reader.EndElementHandler = self._start, self._end

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        node, parent = Node(), self.open[-1]
        node.tag, node.line = self._local_name(tag), self._reader.CurrentLineNumber
        node.attributes, node.children = attributes or _NO_ATTRIBUTES, _NO_CHILDREN
        if len(self.open) > limits.XML_DEPTH:
            raise Error(f"line {node.line}: elements may nest {limits.XML_DEPTH} deep; flatten it")
        self.open.append(node)
        if self._drawings or node.tag in _DRAWING:
            self._drawings.append(len(self._pieces))
            return
        if parent.children:
            parent.children.append(node)
        else:
            parent.children, parent.text = [node], "".join(self._pieces).strip()
        self._pieces.clear()

    def _end(self, tag: str) -> None:
        node = self.open.pop()
        if self._drawings:
            del self._pieces[self._drawings.pop() :]
        elif not node.children:
            node.text = "".join(self._pieces).strip()

    def doctype(self, name: str, public: str | None, system: str | None) -> None:
        if system:  # entities that it may declare would be passed over in silence
            raise DefusedXmlException

    def close(self) -> Node:
        del self._reader  # it refers back to this, which would keep the tree until a collection
        return self.open[0].children[0]


def parse(text: str) -> Node:
    parser = DefusedXMLParser(target=(builder := _Builder()))
    builder.listen_to(reader := parser.parser)
    body = text.lstrip()
    try:
        # Blank lines before the declaration are moved after it, so that lines keep their numbers.
        declaration = re.match(r"<\?xml[^>]*>|", body)[0]  # type: ignore[index]
        parser.feed(declaration + text[: len(text) - len(body)] + body[len(declaration) :])
        return parser.close()
    except DefusedXmlException:
        line = reader.CurrentLineNumber
        raise Error(
            f"line {line}: entities and outside definitions are not read; remove the DOCTYPE"
        ) from None
    except ParseError as error:
        cause = f"this is not valid XML ({expat.ErrorString(getattr(error, 'code', 11))})"
        if getattr(error, "code", None) in _CUT_SHORT:
            cause = "the file ends too soon" + f", inside <{builder.open[-1].tag}>" * (
                len(builder.open) > 1
            )
        raise Error(f"line {error.position[0]}: {cause}. Correct it, or restore a copy.") from None
    except (ValueError, LookupError, IndexError) as error:
        raise Error(f"it is not XML that can be read ({error}); save it as UTF-8") from None


def title(net: Node) -> str:
    return net.label("name") or net.get("id", "").strip() or "net"


def chosen(nets: list[Node], page: Any) -> Node:
    titles = list(map(title, nets))
    if not nets:
        raise Error("it holds no net; check that it is the right file")
    if page is None and len(nets) > 1:
        raise Error(f"it holds {len(nets)} nets: {listing(titles, 100)}. Choose one with page=.")
    found = [x for x, name in zip(nets, titles, strict=True) if page in (None, name, x.get("id"))]
    if len(found) > 1:
        raise Error(f"{len(found)} of its nets are named {page!r}; give page= a number, from 1")
    if not found and str(page) not in map(str, range(1, len(nets) + 1)):
        raise unknown("net", page, titles)
    return found[0] if found else nets[int(page) - 1]


def number(text: str, what: str) -> float:
    """An int where it is one, so that a large count keeps every digit."""
    if _WHOLE.fullmatch(text := text.strip()):
        return int(text)
    if not _NUMBER.fullmatch(text):
        raise Error(f"{what} must be a number, not {shortened(text)}")
    return float(text)


def coloured(node: Node) -> Error:
    return Error(
        f"line {node.line}: it is a coloured net (<{node.tag}>), and spn's tokens have no colours. "
        "Unfold it in its own tool first."
    )


def writable(text: str) -> str:
    if _UNWRITABLE.search(text):
        raise Error(f"XML cannot hold a control character of {text!r}; rename it, or use .json")
    return text


def encoded(root: ElementTree.Element) -> bytes:
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True)) + b"\n"
