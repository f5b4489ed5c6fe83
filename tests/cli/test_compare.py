import base64
import csv
import json
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

NAME = '=1+1 <script>alert("x")</script> & $a$'
MODEL = f"""import spn
net = spn.Net({NAME!r}, time_unit="<b>year")
up = net.place({NAME!r}, 1)
net.transition("fail", spn.Deterministic(net.parameter("life", 4)), inputs=up)
net.cost("use", per_time=3 * up)
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_varied_values_give_differences_from_the_baseline(command):
    Path("m.py").write_text(MODEL)
    found = json.loads(
        command("compare m.py --vary life=2,5,7 --until 6 --baseline life=5 --json").out
    )
    gaps = [row["difference"] for row in found["quantities"] if row["name"] == "use"]
    assert gaps == [-9, None, 3]


def test_the_facade_policies_are_compared_in_tables(command):
    text = command("compare facade_policies --vary policy=replace,clean --until 30 --runs 500").out
    for words in ["Discounted cost", "Service life (year)", "condition_index", "clean.work"]:
        assert words in text


@pytest.mark.parametrize("verb", ["simulate", "compare --vary life=2,5"])
def test_the_page_stands_alone_keeps_text_as_text_and_repeats_the_study(command, verb):
    Path("m.py").write_text(MODEL)
    assert command(f"{verb} m.py --until 6 --runs 20 --out first").code == 0
    page = Page("first/report.html")
    assert NAME in page.texts
    assert not page.tags & {"script", "b", "link"}
    pictures = [each.removeprefix("data:image/svg+xml;base64,") for each in page.sources]
    texts = [list(ElementTree.fromstring(base64.b64decode(x)).itertext()) for x in pictures]
    assert [NAME in each for each in texts] == [True, True]
    rows = csv.DictReader(Path("first/over_time.csv").read_text().splitlines())
    assert {row["name"] for row in rows} == {"'" + NAME}

    seed = json.loads(Path("first/result.json").read_text())["seed"]
    [line] = [text for text in page.texts if text.startswith("spn ")]
    assert json.loads(command("", *shlex.split(line)[1:], "--json").out)["seed"] == seed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("queue", "2 to 20 variants"),
        ("queue queue", "given twice"),
        ("queue --vary rooms=1,2", "Did you mean 'room'"),
        ("queue --vary room=1,2 --baseline 1", "variant for --baseline"),
        ("queue --vary room=1,2 --set room=3", "'room' twice"),
    ],
)
def test_a_mistake_is_one_message(command, line, message):
    assert message in command(f"compare {line} --until 1").code


def test_a_text_option_with_colons_is_no_range(command):
    Path("mixes.py").write_text(
        "import spn\n"
        "def build(mix='', loads=1):\n"
        "    net = spn.Net()\n"
        "    net.cost('cost', per_time=loads * sum(map(int, mix.split(':'))))\n"
        "    return net\n"
    )
    found = command(
        "compare mixes.py --vary mix=1:2:4 --vary loads=1:2:1 --until 1 --runs 2 --json"
    )
    assert [row["mean"] for row in json.loads(found.out)["quantities"]] == [7, 14]
