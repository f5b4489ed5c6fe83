"""Writing a file so that a reader sees all of it or none."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from spn.net.errors import FileError


def is_full(error: BaseException | None) -> bool:
    """Whether a write failed for want of room."""
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def advice_for(error: OSError, otherwise: str) -> str:
    return "Free some space." if is_full(error) else otherwise


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(content)  # a pipe or a device must not be replaced by a file
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        folder = os.path.dirname(os.path.realpath(path))
        reason = error.strerror if os.path.isdir(folder) else "its folder does not exist"
        advice = advice_for(error, "Choose another path.")
        raise FileError(f"cannot write {os.fspath(path)}: {reason}. {advice}") from error
    except ValueError as error:
        raise FileError(f"cannot write {os.fspath(path)!r}: {error}. Correct its name.") from error


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".spn-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # a private file stays private
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
