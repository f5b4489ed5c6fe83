"""Break a copy of the engine in one way at a time, and see that the property tests notice.

`python -m tests.mutations [word ...]` tries the faults whose names have those words.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
KERNEL, GENERATED, COMPILER = "engine/rules", "engine/lanes", "engine/compiler"
BUILDS = "tests/properties/test_builds.py"  # it cannot see a fault that all builds share

# The file, the right code and the wrong code.
FAULTS = {
    "clipping instead of truncating": (
        "net/delays/base.py",
        "mass = self._mass(**self._parameters) if truncated else 1.0",
        "mass = 1.0",
    ),
    "losing an age clock": (f"{KERNEL}/scheduling.py", "elif transition.ages:", "elif False:"),
    "keeping a clock that should be lost": (
        f"{KERNEL}/scheduling.py",
        "elif transition.ages:",
        "elif transition.kind == PAUSABLE:",
    ),
    "a tie settled by name": (f"{KERNEL}/loop.py", "close and m.transitions[t].ties:", "False:"),
    "a tie that ignores fixed weights": (
        "engine/tables/choices.py",
        "max(weight, LEAST_WEIGHT)",
        "1.0",
    ),
    "a tie that ignores weights": (
        f"{KERNEL}/scheduling.py",
        "max(weight_of(m, t), LEAST_WEIGHT)",
        "1.0",
    ),
    "a 2% error in a rate": (f"{KERNEL}/clocks.py", "work / rate if", "work / rate / 1.02 if"),
    "a 2% error in a Weibull scale": (
        "net/delays/families.py",
        "return scale, 1 / shape, location",
        "return scale * 1.02, 1 / shape, location",
    ),
    "a rate that ignores the servers": (
        f"{KERNEL}/scheduling.py",
        "pace_of(m, t) * degree",
        "pace_of(m, t)",
    ),
    "forgetting work at a change of speed": (f"{KERNEL}/clocks.py", "= max(left, 0.0)", "+= 0.0"),
    "dropping the clock due first, not the newest": (
        f"{KERNEL}/servers.py",
        "return int(pool.newest)\n",
        "return int(pool.servers[0].entry)\n",
    ),
    "dropping the newest clock for the oldest": (
        f"{KERNEL}/servers.py",
        "return int(pool.oldest)",
        "return int(pool.newest)",
    ),
    "a schedule that changes after what is due with it": (
        f"{KERNEL}/loop.py",
        "min(time * (1 + TOLERANCE), m.last_time)",
        "min(time * (1 - TOLERANCE), m.last_time)",
    ),
    "a branch that ignores the chances before it": (
        f"{KERNEL}/branches.py",
        "share -= m.chances[branch]",
        "share -= 1",
    ),
    "an inhibitor that is off by one": (
        "engine/arcs.py",
        "int(inhibitors) - 1",
        "int(inhibitors)",
    ),
    "a grid point that misses its own instant": (
        "engine/statistics.py",
        "times * (1 + TOLERANCE)",
        "times * (1 - TOLERANCE)",
    ),
    "discounting by the rate, not its logarithm": (f"{KERNEL}/observing.py", "log1p(rate)", "rate"),
    "elapsed time that is not conditioned on": (
        f"{KERNEL}/sampling.py",
        "survival * survival_at(m, chosen, elapsed)",
        "survival",
    ),
    "one stream for every transition": (
        "engine/tables/timing.py",
        '"transition", (t.name for',
        '"transition", (1 for',
    ),
    "event code: modules that all use the first one's operands": (
        f"{COMPILER}/modules.py",
        "table[0].nbytes * np.arange(len(members))",
        "0",
    ),
    "event code: shared by nets that differ in their whole numbers": (
        "engine/memory.py",
        "(leaf.structural and (leaf.fixed or kind is not root))",
        "False",
    ),
    "generated: losing an age clock": (
        f"{GENERATED}/clocks.py",
        "True if ages else enabled",
        "enabled",
    ),
    "generated: a 2% error in a wait": (
        f"{GENERATED}/rates.py",
        "ahead[turn] = -elementary",
        "ahead[turn] = -0.98 * elementary",
    ),
    "generated: a conflict that ignores weights": (
        f"{GENERATED}/choices.py",
        "where(mask, _summable(weight), 0.0)",
        "where(mask, 1.0, 0.0)",
    ),
    "generated: a pre-drawn delay used twice": (
        f"{GENERATED}/predrawn.py",
        "s.streams[t] += STEP",
        "pass",
    ),
    "generated: clipping a pre-drawn delay": (
        f"{GENERATED}/predrawn.py",
        "mass if self.truncated else 1.0",
        "1.0",
    ),
    "generated: idle lanes that count": (
        f"{GENERATED}/tallies.py",
        "where(counted, s.totals[row], s.tallies[5 * row])",
        "s.totals[row]",
    ),
    "generated: a single run that loses half its area": (
        f"{GENERATED}/firing.py",
        "moment.span[0],",
        "moment.span[0] / 2,",
    ),
    "generated: a shared clock that survives a move": (
        f"{GENERATED}/timing.py",
        "u in members or places & set(dict(rule.changes))",
        "u in members",
    ),
    "intervals that are a fifth too narrow": (
        "simulation/estimates.py",
        "np.maximum(mean - below, values.floor), np.minimum(mean + above,",
        "np.maximum(mean - 0.8 * below, values.floor), np.minimum(mean + 0.8 * above,",
    ),
}


def first_failure(source, name):
    """The property test that fails with this fault, or None."""
    path, right, wrong = FAULTS[name]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(source, folder, dirs_exist_ok=True)
        target = Path(folder, "spn", path)
        target.write_text(target.read_text().replace(right, wrong))
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-xq",
            "--tb=no",
            "--hypothesis-profile=unshrunk",
        ]
        command += [BUILDS] if "event code" in name else ["tests/properties", "--ignore", BUILDS]
        command += ["-k", "not table"] * path.startswith(GENERATED)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    failed = re.search(r"^FAILED \S+::(\S+)", done.stdout, re.MULTILINE)
    return failed and failed[1]


def main(words):
    missed = 0
    with tempfile.TemporaryDirectory() as source:
        for folder in ("spn", "models", "tests"):
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / folder, Path(source, folder), ignore=ignored)
        shutil.copy(ROOT / "pyproject.toml", source)
        for name in FAULTS:
            if not words or any(word in name for word in words):
                test = first_failure(source, name)
                print(f"{name}: {test or 'NOT CAUGHT'}", flush=True)
                missed += not test
    return missed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
