"""A file of what a study has finished, so that the same call takes it up again.

It is replaced whole each time, so a kill or a full disk leaves the one before.
"""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from spn.engine.model import Model
from spn.net import documents, forms, plain
from spn.net.errors import Error, FileError, concerning, warn, whole
from spn.net.net import Net
from spn.simulation import checkpoint_files
from spn.simulation.blocks import MOST_RUNS, Job, Tree
from spn.simulation.jobs import plain_arguments
from spn.simulation.kernels import KERNELS
from spn.simulation.resuming import OtherNetError

_SECONDS = 2.0  # between saves
_PATIENCE = 20  # times the length of a save, so that saving takes a twentieth of the time at most
_ADVICE = "Give the same call as before, or another path; delete the file to start again."
_FORM_ADVICE = "If its net comes from spn.assets, run the same program with SPN_ASSET_FORM=1."


def _plain(item: Any) -> Any:
    if isinstance(item, Net):
        return plain.to_plain(item)
    if isinstance(item, Model):
        return plain_arguments(item)
    if isinstance(item, (list, tuple)):
        return list(map(_plain, item))
    return item.tolist() if isinstance(item, np.ndarray) else item


def _digest(item: Any) -> str:
    return hashlib.sha256(documents.compact(_plain(item)).encode()).hexdigest()


def _restored(job: Job, stored: Any) -> Tree:
    """Version 1 has no checksums, so its plan is tested here, before any run follows it."""
    if not 1 <= stored["block"] <= MOST_RUNS or stored["kernel"] not in KERNELS:
        raise ValueError("no study has such a block or kernel")
    job.resume(whole(stored["block"], "a block"), stored["kernel"])
    parts, done = [], 0
    for count, summary in stored["parts"]:
        if done + (blocks := whole(count, "a count", 1)) > job.blocks:
            raise ValueError("it has more blocks than its job")
        parts.append((blocks, job.restore(summary, job.runs_in(done + blocks) - job.runs_in(done))))
        done += blocks
    return Tree(tuple(parts))


class Checkpoint:
    """`chosen` says that the caller gave no seed, and so takes the one that is stored."""

    def __init__(self, path: Any, study: dict[str, Any], seed: int, chosen: bool) -> None:
        if not isinstance(path, (str, os.PathLike)):
            raise Error(f"checkpoint must be a path, not {path!r}")
        self._path, self.seed, self.seconds = os.fspath(path), seed, 0.0
        self._study = {key: _digest(value) for key, value in study.items()}
        self._form = forms.FORM.get()
        self._steps: list[checkpoint_files.Step] = []
        self._open: tuple[Sequence[Job], list[Tree]] | None = None
        self._next, self._due, self._changed = 0, 0.0, False
        if os.path.lexists(path):
            with concerning(f"checkpoint {self._path}", FileError), documents.refusing_damage():
                self._read(chosen)
        else:
            self._save()  # a path that cannot be written is best found before the work

    def _read(self, chosen: bool) -> None:
        stored, self._steps = checkpoint_files.read(self._path)
        theirs, self._form = stored["study"], stored.get("asset_form", 1)
        changed = [key for key in self._study | theirs if self._study.get(key) != theirs.get(key)]
        changed += ["seed"] * (not chosen and stored["seed"] != self.seed)
        if self._study.keys() != theirs.keys():
            raise Error(f"it is of another kind of study. {_ADVICE}")
        if changed:
            words = {"model": "parameters, marking, elapsed or stop"}
            problem = f"it differs in its {', '.join(words.get(x, x) for x in changed)}. {_ADVICE}"
            if {"net", "variants"} & {*changed} and not forms.in_form_1():
                raise OtherNetError(f"{problem} {_FORM_ADVICE}" if self._form == 1 else problem)
            raise Error(problem)
        self.seed, self.seconds = whole(stored["seed"], "its seed"), float(stored["seconds"])

    def _stored(self, count: int) -> list[Any] | None:
        """What the next step has done before, if it was begun."""
        self._settle()
        self._open, self._next = None, self._next + 1
        if self._next > len(self._steps):
            self._steps.append([])
        if not (step := checkpoint_files.items_of(self._steps[self._next - 1])):
            return None
        if len(step) != count:
            raise Error(f"its steps are not this study's. {_ADVICE}")
        return step

    def open_step(self, jobs: Sequence[Job]) -> list[Tree]:
        """A tree for each job, in a list that the caller is to keep up to date."""
        with concerning(f"checkpoint {self._path}", FileError), documents.refusing_damage():
            pairs = zip(jobs, self._stored(len(jobs)) or [None] * len(jobs), strict=True)
            trees = [Tree() if stored is None else _restored(job, stored) for job, stored in pairs]
        if any(tree.blocks < job.blocks for job, tree in zip(jobs, trees, strict=True)):
            self._open = jobs, trees
        return trees

    def known_values(self, count: int) -> list[float] | None:
        with concerning(f"checkpoint {self._path}", FileError), documents.refusing_damage():
            step = self._stored(count)
            return None if step is None else list(map(float, step))

    def add_values(self, values: list[float]) -> None:
        self._put(list(values))
        self.save_if_due(self.seconds)

    def _put(self, step: list[Any]) -> None:
        self._steps[self._next - 1], self._changed = checkpoint_files.lines_of(step), True

    def _settle(self) -> None:
        if self._open:
            jobs, trees = self._open
            self._put(
                [
                    {
                        "block": job.size,
                        "kernel": job.kernel,
                        "parts": [[n, x.to_plain()] for n, x in tree.parts],
                    }
                    for job, tree in zip(jobs, list(trees), strict=True)
                ]
            )

    def _save(self) -> None:
        start = time.monotonic()
        self._settle()
        facts = {
            "study": self._study,
            "asset_form": self._form,
            "seed": self.seed,
            "seconds": self.seconds,
        }
        checkpoint_files.write(self._path, facts, self._steps)
        now, self._changed = time.monotonic(), False
        self._due = now + max(_SECONDS, _PATIENCE * (now - start))

    def save_if_due(self, seconds: float) -> None:
        self.seconds = seconds
        if time.monotonic() >= self._due:
            try:
                self._save()
            except Error as error:
                self._open, self._changed = None, False
                raise FileError(
                    f"{error} The same call resumes from the last checkpoint."
                ) from error
            except MemoryError:  # the study may need less than its text, and `close` tries again
                self._due = time.monotonic() + _PATIENCE * _SECONDS

    def close(self, seconds: float) -> None:
        """A failure here must not cost a finished result, or hide why the study stopped."""
        self.seconds = seconds
        try:
            if self._open or self._changed:
                self._save()
        except (Error, MemoryError) as error:
            cause = error if isinstance(error, Error) else "there was no memory to write it"
            warn(f"the checkpoint is not up to date: {cause}")
