"""A side that runs on another checkout of spn, in a process of its own."""

from __future__ import annotations

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.sides import Sample, Side

# Its spn is imported first. The benchmarks are still these, as its own may differ.
_PROGRAM = """
import sys
sys.path.insert(0, sys.argv[1])
import spn
sys.path[0] = sys.argv[2]
from benchmarks.checkout import serve
serve()
"""


def serve() -> None:
    """Read how to make a side, and then answer each seed with a sample."""
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr  # a model file may print
    side = pickle.load(requests)()
    replies.write(b"\n")
    replies.flush()
    for seed in requests:
        pickle.dump(side(int(seed)), replies)
        replies.flush()


@contextlib.contextmanager
def side_on(folder: Path, make: Callable[[], Side]) -> Iterator[Side]:
    """It is ready when this returns, so its set-up does not disturb the other side."""
    command = [sys.executable, "-c", _PROGRAM, str(folder), str(Path(__file__).parents[1])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def send(request: bytes) -> None:
            process.stdin.write(request)
            process.stdin.flush()
            if not process.stdout.peek(1):
                raise ChildProcessError(f"the checkout in {folder} failed, as it says above")

        def run(seed: int) -> Sample:
            send(b"%d\n" % seed)
            return pickle.load(process.stdout)

        send(pickle.dumps(make))
        process.stdout.read(1)
        yield run
