"""Kernels still run when the cache is damaged or full, or a library's internals have changed."""

import errno
import os
import shutil
from unittest import mock

import pytest
from scipy.special import cython_special

import spn
from spn.engine import builds, formulas
from spn.engine.compiler import jit, native

SPECIAL = [spn.Normal(mean=1, sd=1), spn.Gamma(shape=2, scale=1), spn.Beta(alpha=2, beta=3)]


def figures(kernel):
    net = spn.Net()
    for number, law in enumerate(SPECIAL):
        net.transition(f"t{number}", law, inputs=net.place(f"p{number}", 2))
    elapsed = dict.fromkeys(net.transitions, 0.1)  # which takes the survival and its inverse
    result = spn.simulate(net, until=2, runs=50, seed=1, kernel=kernel, elapsed=elapsed)
    return result._summary.to_plain()


@pytest.fixture
def afresh():
    """A function that forgets what this process has loaded. The test ends with it too."""

    def forget():
        for each in (builds._by_numba, builds.general, formulas.export_special_functions):
            each.cache_clear()

    yield forget
    forget()


@pytest.mark.parametrize(
    "damage", [lambda x: b"", lambda x: x[:-999], lambda x: x[:999] + bytes(999) + x[1998:]]
)
def test_numbas_build_is_compiled_again_if_it_is_damaged(afresh, tmp_path, monkeypatch, damage):
    afresh()
    with mock.patch.object(native, "link", wraps=native.link) as link:
        builds.by_numba()
    compiler = mock.Mock(return_value=link.call_args.args[0][0])
    monkeypatch.setattr(builds, "_numba_code", compiler)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for change in (bytes, damage, bytes):
        afresh()
        assert figures("table") == figures("auto")
        [path] = tmp_path.rglob("*.o")
        path.write_bytes(change(path.read_bytes()))
    assert compiler.call_count == 2


def test_code_is_used_though_the_disk_is_full_or_a_folder_is_in_its_place(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", mock.Mock(side_effect=OSError(errno.ENOSPC, "full")))
        assert native.cached("one", lambda: b"code", tmp_path) == b"code"
    assert not list(tmp_path.iterdir())
    native.cached("one", lambda: b"code", tmp_path)
    [path] = tmp_path.iterdir()
    shutil.move(path, tmp_path / "moved")
    path.mkdir()
    assert native.cached("one", lambda: b"again", tmp_path) == b"again"


def test_our_build_stands_in_if_numba_fails(afresh, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "entry", mock.Mock(side_effect=AttributeError("no _finalized")))
    afresh()
    with pytest.warns(RuntimeWarning, match="no _finalized.*gives the same results"):
        assert figures("table") == figures("auto")


def test_code_that_needs_numbas_runtime_is_never_linked():
    with pytest.raises(NotImplementedError, match="its code needs"):
        jit.entry(lambda address: print(address), "noisy")


def test_scipys_public_functions_stand_in_for_its_compiled_ones(afresh, monkeypatch):
    assert len(formulas._compiled_functions()) == 6
    expected = figures("auto")
    monkeypatch.setattr(cython_special, "__pyx_capi__", {})
    afresh()
    with pytest.warns(RuntimeWarning, match="no compiled 'ndtr'.*but slowly"):
        assert figures("auto") == expected
