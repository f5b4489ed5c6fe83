"""Any records give a result or an spn.Error. Seeded; the long profile of hypothesis tries more."""

import contextlib
import datetime
import io
import math
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import spn
from spn.fitting.records import values

pytestmark = pytest.mark.filterwarnings("ignore")
PIECES = [
    *"0129.,-+/eE :T<>=|'\"#\t\n\0\u2212\u2013\u2264\u0663\xb2", "", " or ", "12", "31",
    "2020", "0000", "9999", "1e308", "1e299", "1e-320", "nan", "inf", "Mar", "1st", "12:30",
    "n/a", "Total", "good",
]  # fmt: skip
TEXTS = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
CELLS = st.one_of(
    TEXTS, st.none(), st.floats(), st.integers(), st.booleans(), st.datetimes(), st.timedeltas()
)
TABLES = [
    [["id", "age", "state", "load"], ["a", 2.5, 1, 3], ["a", 9, 2, 3], ["b", 30, 3, 8]],
    [["id", "built", "date", "state"], ["a", 1990, "31/03/2020", 1], ["b", 1961, "2 May 2019", 3]],
]
CHAIN = spn.assets.chain("123", "exponential")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing") / "records"


@pytest.fixture(scope="module")
def content():
    return workbook(TABLES[0], D2=datetime.date(2020, 3, 31))


@st.composite
def tables(draw, cells):
    """A sound table with a few cells changed, so that most get past the header."""
    rows = [list(row) for row in draw(st.sampled_from(TABLES))]
    for row, column, cell in draw(st.lists(st.tuples(*[st.integers(0, 3)] * 2, cells), max_size=3)):
        rows[-row % len(rows) - 1][column] = cell
    return rows


def damaged(data, content, pieces):
    for _ in range(data.draw(st.integers(0, 3))):
        at, lost = (
            data.draw(st.integers(0, 9999)) % (len(content) + 1),
            data.draw(st.integers(0, 4)),
        )
        content = content[:at] + data.draw(pieces) + content[at + lost :]
    return content


def workbook(rows, **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
        book.active[name].font = openpyxl.styles.Font(italic=True)
    book.save(file)
    return file.getvalue()


def assert_sound_or_refused(source, **options):
    with contextlib.suppress(spn.Error):
        records = spn.read_inspections(source, **options)
        table = records.to_frame()
        assert len(table) == len(records) > 0
        assert table.age.between(0, math.inf, inclusive="left").all()
        assert not table.duplicated(["asset", "age"]).any()
        assert records.conditions


@given(tables(TEXTS), st.sampled_from(",;\t|"), st.sampled_from(["utf-8", "utf-16"]), st.data())
def test_text_files(path, rows, separator, encoding, data):
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    path.write_bytes(damaged(data, text.encode(encoding), st.binary(max_size=2)))
    assert_sound_or_refused(path, missing="skip")


@given(tables(CELLS))
def test_frames(rows):
    assert_sound_or_refused(pd.DataFrame(rows[1:], columns=rows[0], dtype=object))


@given(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", None]), st.data())
def test_workbooks(path, content, part, data):
    pieces = st.sampled_from([b"", b"0", b"-", b"ZZ", b"99999999999", b"<", b'"', b"e9", b"&x;"])
    path.write_bytes(damaged(data, content, pieces))
    if part:
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                whole = old.read(name)
                new.writestr(name, damaged(data, whole, pieces) if name == part else whole)
    assert_sound_or_refused(path)


@given(
    st.sampled_from(["mapping", "one_of", "thresholds", "best", "age", "asset", "encoding"]),
    st.one_of(CELLS, st.lists(CELLS), st.dictionaries(TEXTS, CELLS | st.lists(TEXTS))),
)
def test_mappings_and_other_options(path, name, value):
    path.write_text("id,age,state\na,1,9\na,5,2 or 1\nb,4,-1\n")
    assert_sound_or_refused(path, **{name: value})


@given(st.lists(st.floats() | TEXTS, min_size=3, max_size=3), st.just("") | TEXTS, CELLS)
@example([1e299, -1e299, 0], "", 1)
@example([1e-320, 0, 0], "", 1)
def test_covariate_terms(loads, rest, chosen):
    table = pd.DataFrame({"id": range(3), "age": 5, "state": [1, 2, 3], "load": loads})
    with contextlib.suppress(spn.Error):
        fit = spn.fit(CHAIN, table, covariates=f"load={rest}".rstrip("="), fixed=True)
        assert -math.inf < fit.given({"load": chosen}).log_likelihood < 0


@given(st.floats(-1e15, 1e15), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_a_number_is_read_back_however_it_is_grouped(value, marks):
    text = f"{value:,.4f}".translate(str.maketrans(".,", marks))
    assert values.number(text, marks[0]) == float(f"{value:.4f}")


@given(
    st.dates(datetime.date(1000, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y 08:15", "%d %b %Y", "%B %d, %Y"]),
)
def test_a_date_is_read_back(date, pattern):
    text = date.strftime(pattern)
    assert values.moments({text: 1}, day_first=True) == {text: date}


@pytest.mark.parametrize("piece", ["1", "1,000", "1-", " 1:11", "a or "])
@pytest.mark.parametrize("column", ["age", "date"])
def test_a_huge_cell_is_refused(piece, column):
    """A pattern that backtracks would take hours over these."""
    cell = piece * (200_000 // len(piece)) + "x"
    with pytest.raises(spn.RecordsError, match="row 0"):
        spn.read_inspections(pd.DataFrame({"id": [1], column: cell, "state": cell}))


def test_a_wide_header_does_not_make_every_row_wide(path, monkeypatch):
    monkeypatch.setattr("spn.net.limits.RECORD_BYTES", 20_000)
    rows = "".join(f"{n},1,1\n" for n in range(1000))
    path.write_text("id,age,state" + "," * 2000 + "remark\n" + rows)
    tracemalloc.start()
    try:
        assert len(spn.read_inspections(path)) == 1000
        assert tracemalloc.get_traced_memory()[1] < 8 * 1000 * 2000 / 5  # of a pointer a cell
    finally:
        tracemalloc.stop()


def test_cells_far_from_a_table_cost_no_rows_and_notes_there_are_no_records(path, monkeypatch):
    path.write_bytes(workbook(TABLES[0], XFD1048576=None, H2="see photo", K900="checked"))
    [reading] = spn.fitting.records.sheets.readings(path, None, None)
    assert [number for number, _ in reading.rows()] == [1, 2, 3, 4, 900]
    records = spn.read_inspections(path)
    assert (len(records), records.unused) == (3, {"a note beside the table": [900]})
    monkeypatch.setattr("spn.net.limits.RECORD_CELLS", 12)
    with pytest.raises(spn.LimitError, match="more than 12 cells"):
        spn.read_inspections(path)
