"""What the property tests share: how far each one searches, and running the oracle."""

import pytest
from hypothesis import event, reject, settings

from tests import reference
from tests.properties.nets import SHAPES


def slow(*values):
    """A case that the README's test command leaves to `.ci/run`."""
    return pytest.param(*values, marks=pytest.mark.slow)


each_shape = pytest.mark.parametrize(
    "shape", [slow(x) if x == "extras at hubs" else x for x in SHAPES]
)


def effort(share, **options):
    """Settings for this share of the examples that the profile asks for."""
    return settings(max_examples=max(round(share * settings().max_examples), 1), **options)


def oracle_run(spec, rng, script=None):
    try:
        return reference.run(spec, rng, script)
    except reference.TooLongError:
        reject()


def note_liveliness(history):
    """Shown by `--hypothesis-show-statistics`."""
    firings = len(history.events)
    event("firings", "under 5" if firings < 5 else "5 to 19" if firings < 20 else "20 or more")
    event("stopped", history.stopped is not None)
    event("had a conflict", history.choices > 0)
