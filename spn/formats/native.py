"""spn's own JSON. What reads results and fits loads only when it is needed."""

from __future__ import annotations

from typing import Any

from spn.net import documents, plain
from spn.net.errors import Error
from spn.net.net import Net, require_net


def write(item: Any) -> bytes:
    kind = type(item).__name__.lower()
    if isinstance(item, Net):
        kind, body = "net", plain.to_plain(require_net(item))
    elif kind in ("result", "fit"):
        body = _codec(kind).to_plain(item)
    else:
        hint = ". Its to_frame() gives a table to save" if hasattr(item, "to_frame") else ""
        raise Error(f"spn.save takes a Net, a Result or a Fit, not {type(item).__name__}{hint}")
    document = documents.heading(kind) | body
    return documents.encoded(document if kind == "net" else documents.sealed(document))


def read(text: str) -> Any:
    kind = documents.kind_of(document := documents.parsed(text))
    if kind == "checkpoint":
        raise Error("it is a checkpoint; give it as checkpoint= to the call that made it")
    with documents.refusing_damage():
        waived = kind == "net" or document.get("checksum", "") is None
        if not waived and documents.is_sealed(document) and not documents.is_whole(document):
            raise Error(
                f"it is damaged, or was edited: it does not match its checksum. Restore a copy, or "
                f'make the {kind} again. To open it as it is, set its "checksum" to null.'
            )
        return _codec(kind).from_plain(document)


def _codec(kind: str) -> Any:
    if kind == "result":
        from spn.formats import results

        return results
    if kind == "fit":
        from spn.formats import fits

        return fits
    return plain
