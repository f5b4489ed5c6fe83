"""XML as a light tree that knows its lines. No entity is expanded, and nothing is fetched."""

from __future__ import annotations

import re
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from spn.net import limits
from spn.net.errors import Error, concerning, listing, unknown
from spn.net.parsing import NUMBER, shortened

_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_CUT_SHORT = (
    3,
    5,
    6,
    20,
)  # expat's codes for no element, and an unclosed token, character or CDATA


class Node:
    """An element, without its namespace."""

    __slots__ = ("attributes", "children", "line", "pieces", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[Node] = []
        self.pieces: list[str] = []

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def get(self, name: str, default: Any = None) -> Any:
        return self.attributes.get(name, default)

    def need(self, name: str) -> str:
        if not self.get(name, "").strip():
            raise Error(f"<{self.tag}> has no {name}; add one")
        return self.attributes[name]

    def all(self, tag: str) -> list[Node]:
        return [child for child in self.children if child.tag == tag]

    def one(self, tag: str) -> Node | None:
        if len(found := self.all(tag)) > 1:
            raise Error(f"<{self.tag}> has <{tag}> twice; keep one")
        return found[0] if found else None

    def label(self, tag: str) -> str | None:
        """What a child holds in <text>, <value> or itself; or else the attribute of that name."""
        if (child := self.one(tag)) is None:
            return self.get(tag, "").strip() or None
        inner = child.one("text") or child.one("value") or child
        return (inner.text.strip() or child.get("value", "").strip()) or None

    def blamed(self) -> Any:
        return concerning(f"line {self.line}")


class _Builder:
    def __init__(self) -> None:
        self.open = [Node("", {}, 1)]
        self.expat: Any = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        node = Node(tag.rpartition("}")[2], attributes, self.expat.CurrentLineNumber)
        if len(self.open) > limits.XML_DEPTH:
            raise Error(f"line {node.line}: elements may nest {limits.XML_DEPTH} deep; flatten it")
        if node.tag not in ("graphics", "arcpath", "point"):
            self.open[-1].children.append(node)
        self.open.append(node)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if not self.open[-1].children:
            self.open[-1].pieces.append(text)

    def doctype(self, name: str, public: str | None, system: str | None) -> None:
        if system:  # entities that it may declare would be passed over in silence
            raise DefusedXmlException

    def close(self) -> Node:
        return self.open[0].children[0]


def parse(text: str) -> Node:
    parser = DefusedXMLParser(target=(builder := _Builder()))
    builder.expat = reader = parser.parser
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
    if not re.fullmatch(f"[-+]?{NUMBER}", text := text.strip()):
        raise Error(f"{what} must be a number, not {shortened(text)}")
    return int(text) if re.fullmatch(r"[-+]?\d{1,30}", text) else float(text)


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
