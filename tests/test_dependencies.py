"""What pyproject.toml asks for can be installed without a compiler."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
NEEDED = {each.name: each for each in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("platform", "has_wheel"),
    [
        ("CPython linux x86_64", True),
        ("CPython linux aarch64", True),
        ("CPython darwin arm64", True),
        ("CPython darwin x86_64", True),
        ("CPython win32 AMD64", True),
        ("CPython win32 ARM64", False),
        ("CPython linux ppc64le", False),
        ("CPython freebsd14 amd64", False),
        ("PyPy linux x86_64", False),
    ],
)
def test_pygraphviz_is_asked_for_where_it_has_a_wheel(platform, has_wheel):
    keys = ("platform_python_implementation", "sys_platform", "platform_machine")
    machine = dict(zip(keys, platform.split(), strict=True))
    assert NEEDED["pygraphviz"].marker.evaluate(machine) == has_wheel
