"""Simulated records, drawn with NumPy alone, and the place of the real ones."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spn

EXTERNAL = Path(os.environ.get("SPN_INSPECTIONS", "no such folder"))
needs_real_records = pytest.mark.skipif(
    not EXTERNAL.is_dir(), reason="SPN_INSPECTIONS names no folder"
)
RATES = np.array([0.4016, 0.2819, 0.0994, 0.0761])
SCALES, SHAPES = np.array([[2.8616, 3.8199, 7.9483, 14.1976], [1.2149, 1.404, 6.0816, 2.01]])


def looks(stays, ages, labels="ABCDE", **columns):
    """Records of assets with a row of `stays` each, seen at a row of `ages` each."""
    ages = np.reshape(ages, (len(stays), -1))
    reached = (np.cumsum(stays, axis=1)[:, None, :] <= ages[..., None]).sum(axis=2)
    assets = np.repeat(np.arange(len(stays)), ages.shape[1])
    seen = {
        "asset": assets,
        "age": ages.ravel(),
        "condition": np.array(list(labels))[reached.ravel()],
    }
    return pd.DataFrame(seen | {name: np.asarray(each)[assets] for name, each in columns.items()})


def panel_ages(rng, assets, count=4, first=12, gap=4):
    gaps = rng.uniform(0.5, 1.5, (assets, count)) * gap
    gaps[:, 0] = rng.uniform(0.5, first, assets)
    return np.cumsum(gaps, axis=1)


def history(*pairs, **options):
    """One asset's records, from pairs of an age and a condition."""
    ages, conditions = zip(*pairs, strict=True)
    table = pd.DataFrame({"asset": 1, "age": ages, "condition": conditions})
    return spn.read_inspections(table, **options)
