"""Writing a file so that a reader sees all of it or none."""

from __future__ import annotations

import errno
import os
import secrets
from contextlib import suppress
from pathlib import Path

from spn.net.errors import FileError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".spn-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        reason = error.strerror if target.parent.is_dir() else "its folder does not exist"
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = "Free some space." if full else "Choose another path."
        raise FileError(f"cannot write {os.fspath(path)}: {reason}. {advice}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
