"""Users' programs type-check, with no settings of ours."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests import typed_script

ROOT = Path(__file__).parents[1]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # its jobs are tiny
def test_the_script_runs(tmp_path):
    assert typed_script.main(tmp_path) > 0


@pytest.mark.slow
def test_the_ready_models_and_a_script_pass_strict_mypy(tmp_path):
    pytest.importorskip("mypy")
    files = [*(ROOT / "models").glob("*.py"), typed_script.__file__]
    # Silence is how mypy treats an installed package.
    options = ["--strict", "--config-file=", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    command = [sys.executable, "-m", "mypy", *options, *files]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert found.returncode == 0, found.stdout + found.stderr
