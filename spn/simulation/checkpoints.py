"""A file of what a study has finished, so that the same call takes it up again.

It is replaced whole each time, so a kill or a full disk leaves the one before.
"""

from __future__ import annotations

import hashlib
import os
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from spn.engine.model import Model
from spn.net import documents, forms, plain
from spn.net.decoding import read_at_most
from spn.net.errors import Error, FileError, concerning, whole
from spn.net.files import write_atomically
from spn.net.net import Net
from spn.simulation.blocks import Job, Tree
from spn.simulation.jobs import plain_arguments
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


class Checkpoint:
    """`chosen` says that the caller gave no seed, and so takes the one that is stored."""

    def __init__(self, path: Any, study: dict[str, Any], seed: int, chosen: bool) -> None:
        if not isinstance(path, (str, os.PathLike)):
            raise Error(f"checkpoint must be a path, not {path!r}")
        self._path, self.seed, self.seconds = os.fspath(path), seed, 0.0
        self._study = {key: _digest(value) for key, value in study.items()}
        self._form = forms.FORM.get()
        self._steps: list[Any] = []  # plain, but for the open one
        self._open: tuple[Sequence[Job], list[Tree]] | None = None
        self._next, self._due, self._changed = 0, 0.0, False
        if os.path.lexists(path):
            with concerning(f"checkpoint {self._path}", FileError), documents.refusing_damage():
                self._read(chosen)
        else:
            self._save()  # a path that cannot be written is best found before the work

    def _read(self, chosen: bool) -> None:
        content = read_at_most(self._path, 2**34, "give another path")
        if not content.startswith(b'{"format": "spn checkpoint"'):
            raise Error("it is some other file, and is left as it is. Give another path.")
        documents.kind_of(stored := documents.parsed(content.decode()))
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
        self._steps = list(stored["steps"])

    def _stored(self, count: int) -> list[Any] | None:
        """What the next step has done before, if it was begun."""
        self._settle()
        self._open, self._next = None, self._next + 1
        if self._next > len(self._steps):
            self._steps.append([])
        if not (step := self._steps[self._next - 1]):
            return None
        if not isinstance(step, list) or len(step) != count:
            raise FileError(f"checkpoint {self._path}: its steps are not this study's. {_ADVICE}")
        return step

    def open_step(self, jobs: Sequence[Job]) -> list[Tree]:
        """A tree for each job, in a list that the caller is to keep up to date."""
        step, trees = self._stored(len(jobs)), [Tree() for _ in jobs]
        with concerning(f"checkpoint {self._path}", FileError), documents.refusing_damage():
            for number, (job, stored) in enumerate(zip(jobs, step or (), strict=False)):
                job.resume(whole(stored["block"], "a block", 1), stored["kernel"])
                done = 0
                for blocks, summary in stored["parts"]:
                    runs = job.runs_in(done + whole(blocks, "a count", 1)) - job.runs_in(done)
                    trees[number] = Tree(
                        (*trees[number].parts, (blocks, job.restore(summary, runs)))
                    )
                    done += blocks
        if any(tree.blocks < job.blocks for job, tree in zip(jobs, trees, strict=True)):
            self._open = jobs, trees
        return trees

    def known_values(self, count: int) -> list[float] | None:
        with concerning(f"checkpoint {self._path}", FileError), documents.refusing_damage():
            step = self._stored(count)
            return None if step is None else list(map(float, step))

    def add_values(self, values: list[float]) -> None:
        self._steps[self._next - 1], self._changed = list(values), True
        self.save_if_due(self.seconds)

    def _settle(self) -> None:
        if self._open:
            jobs, trees = self._open
            self._steps[self._next - 1], self._changed = (
                [
                    {
                        "block": job.size,
                        "kernel": job.kernel,
                        "parts": [[n, x.to_plain()] for n, x in tree.parts],
                    }
                    for job, tree in zip(jobs, list(trees), strict=True)
                ],
                True,
            )

    def _save(self) -> None:
        start = time.monotonic()
        self._settle()
        state = {
            "study": self._study,
            "asset_form": self._form,
            "seed": self.seed,
            "seconds": self.seconds,
            "steps": self._steps,
        }
        write_atomically(
            self._path, documents.compact(documents.heading("checkpoint") | state).encode()
        )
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

    def close(self, seconds: float) -> None:
        """A failure here must not cost a finished result, or hide why the study stopped."""
        self.seconds = seconds
        try:
            if self._open or self._changed:
                self._save()
        except Error as error:
            warnings.warn(
                f"the checkpoint is not up to date: {error}", RuntimeWarning, stacklevel=5
            )
