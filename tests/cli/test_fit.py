import csv
import json
import math
import re
from pathlib import Path

import pytest

from spn.cli.flags import as_flags

RATE = -math.log(0.7) / 5


@pytest.fixture(autouse=True)
def _records(command):
    rows = [f"={n};5,0;{9 if n < 70 else 4};{'ab'[n % 2]}" for n in range(100)]
    Path("records.csv").write_text("\n".join(["Survey", "id;age;rating;site", *rows, "x;5;;a"]))


def fitted(command, options=""):
    line = f"fit records.csv --mapping 9-8:sound,<=7:worn --missing skip --json {options}"
    code, out, _ = command(line)
    assert code == 0
    return json.loads(out)


def test_a_fit_reports_the_closed_forms_and_what_it_used(command):
    report = fitted(command, "--family exponential,rayleigh --times 0,5")
    assert (report["row_count"], list(report["unused"].values())) == (100, [[103]])
    best = 70 * math.log(0.7) + 30 * math.log(0.3)
    assert [each["log_likelihood"] for each in report["ranking"]] == pytest.approx([best] * 2)
    assert [each["mean"] for each in report["curves"]] == pytest.approx([1, 0.7, 0, 0.3], abs=1e-4)


def test_options_reach_the_fit(command):
    options = "--family weibull --fixed shape=1 --covariates site --given site=B --bootstrap 20"
    report = fitted(command, f"{options} --seed 3")
    assert (report["fixed"], report["given"], report["seed"]) == (
        {"shape_sound": 1},
        {"site": "b"},
        3,
    )
    assert report["sojourns"][0]["estimate"] == pytest.approx(1 / RATE, rel=1e-3)
    with pytest.warns(RuntimeWarning, match="upper bound, 0.05.*--bounds"):
        fitted(command, "--family exponential --bounds rate=:0.05")


def test_a_model_of_the_users_own_is_fitted(command):
    Path("own.py").write_text("import spn\nnet = spn.assets.chain(['sound', 'worn'], 'rayleigh')")
    [estimate] = fitted(command, "--model own.py")["estimates"]
    assert estimate["estimate"] == pytest.approx(5 / (5 * RATE) ** 0.5, rel=1e-3)


def test_the_tables_and_files_hold_the_forecast_and_names_stay_text(command):
    line = "fit records.csv --mapping 9,4 --missing skip --family exponential --out o"
    code, out, _ = command(line)
    assert code == 0
    assert re.match(r"100 rows of 100 assets were used. 1 left out .*row 103", out)
    assert re.search(r"Service life.*\n.*\n +mean +14\.0 ", out)
    with open("o/remaining_life.csv") as file:
        first = next(csv.DictReader(file))
    assert (first["asset"], float(first["50%"])) == ("'=0", pytest.approx(math.log(2) / RATE, 1e-3))
    assert {"curves.png", "net.svg", "report.html"} < {path.name for path in Path("o").iterdir()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit none.csv", "none.csv"),
        ("fit records.csv", "row 103.*--missing skip"),
        ("fit records.csv --missing skip", "--best"),
        ("fit simulated_facades --family weibul", "Did you mean 'weibull'"),
        ("fit simulated_facades --family weibull --model facade", "either --family"),
        ("fit simulated_facades --end F", "'F'"),
        ("fit simulated_facades --bounds shape=3", "LOW:HIGH"),
        ("fit simulated_facades --mapping A:1,B", "every group"),
        ("fit simulated_facades --family exponential --given site=1", "covariate"),
    ],
)
def test_a_mistake_is_one_message(command, line, message):
    code, out, _ = command(line)
    assert re.fullmatch(f"Error: .*{message}.*", code)
    assert out == ""


def test_only_arguments_become_flags():
    text = "a/age=3.csv: the asset's 'best=1' is odd; give date_order='dmy' or asset=False."
    assert as_flags(text) == (
        "a/age=3.csv: the asset's 'best=1' is odd; give --date-order dmy or --asset none."
    )
