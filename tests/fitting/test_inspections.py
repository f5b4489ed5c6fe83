"""Reading records as people save them. The records here are made up."""

import datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import spn
from tests.fitting.simulated import EXTERNAL, needs_real_records

CLEAN = "asset,age,condition\nFaçade 1,2.5,A\nFaçade 1,10,B\nMur,31,D\n"
RECORDS = [("Façade 1", 2.5, "A"), ("Façade 1", 10, "B"), ("Mur", 31, "D")]


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "records.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return spn.read_inspections(path, **options)

    return run


def triples(records):
    return list(records.to_frame()[["asset", "age", "condition"]].itertuples(False, None))


SPELLINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")},
    "old line ends": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "quoted decimal comma": CLEAN.replace("2.5", '"2,5"'),
    "title, units and total": "Survey, 2020\n\n"
    + CLEAN.replace("n\n", "n\n,years,\n,,\n")
    + "Total,43.5,\n",
    "spaces, case and order": " Condition , AGE (years),Asset ID\n"
    "D,31, Mur\nB,1e1,Façade  1\nA,2.50,Fac\u0327ade 1\n",
    "a repeat": CLEAN + "Mur,31.0,d\n" + "Mur,31,D\n",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_way_of_saving_gives_the_same_records(read, name):
    assert triples(read(SPELLINGS[name])) == RECORDS


def test_a_code_page_is_guessed_aloud_unless_it_is_given(read):
    with pytest.warns(UnicodeWarning, match="read as cp1252"):
        assert triples(read(CLEAN.encode("cp1252"))) == RECORDS
    content = "id,age,state\n桥梁,1,2".encode("gbk")
    assert triples(read(content, encoding="gbk")) == [("桥梁", 1, "2")]


def test_every_row_is_accounted_for(read):
    records = read(CLEAN + "Mur,31,D\n\nMur,,E\nMur,40,#N/A\nTotal,9,9\n", missing="skip")
    assert (len(records), records.asset_count, list(records.to_frame().index)) == (3, 2, [2, 3, 4])
    assert sorted(records.unused.values()) == [[5], [7], [8], [9]]
    assert "1 left out: no value for 'age'" in repr(records)


def test_a_workbook_and_a_frame_give_the_same_records(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "records.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("2020")
    for row in [["Survey"], [], ["Asset", "Age", "Condition"], *RECORDS]:
        sheet.append(row)
    book.save(path)
    frame = pd.DataFrame(RECORDS, columns=["asset", "age", "condition"]).set_index("asset")
    assert triples(spn.read_inspections(path)) == triples(spn.read_inspections(frame)) == RECORDS
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(spn.Error, match="'2020', '2020 Copy' all hold inspections"):
        spn.read_inspections(path)
    assert len(spn.read_inspections(path, sheet="2020")) == 3
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(spn.Error, match=r"records\.xlsx: it is not a whole"):
        spn.read_inspections(path)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d 09:30",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%Y",
        '"%B %d, %Y"',
        "serial",
    ],
)
def test_dates_in_the_usual_spellings_give_the_age(read, spelling):
    dates = [datetime.date(2000, 3, 4), datetime.date(2020, 3, 31)]
    built, seen = (
        ("36589", "43921") if spelling == "serial" else (d.strftime(spelling) for d in dates)
    )
    records = read(f"id,built,inspection date,condition\n1,{built},{seen},2\n")
    assert triples(records) == [("1", pytest.approx(20 + 27 / 365.25), "2")]


def test_years_and_dates_with_no_construction_date(read):
    assert triples(read("id;year built;year;state\n1;1.957;2008;3.0\n")) == [("1", 51, "3")]
    records = read("id,date,state\n1,03/04/2024,2\n1,03/04/2020,1\n", date_order="dmy")
    assert (triples(records), records.from_new) == ([("1", 0, "1"), ("1", 4, "2")], False)


def test_the_unit_of_age_is_read_from_the_header_or_the_row_below(read):
    assert read("id,Age (months),state\n1,5,2\n").time_unit == "month"
    assert read("id,age,state\n,days,-\n1,5,2\n").time_unit == "day"


@pytest.mark.parametrize("scale", [list("ABC"), list("CBA"), ["8", "9", "10"], ["10", "9", "8"]])
def test_the_records_show_which_end_of_the_scale_is_best(read, scale):
    panel = "".join(f"{n},{age},{label}\n" for n in range(9) for age, label in enumerate(scale))
    once = "".join(f"{age},{age},{scale[age // 10]}\n" for age in range(30))
    for rows in (panel, once):
        assert read("id,age,state\n" + rows).conditions == scale


def test_few_records_need_to_be_told_which_end_is_best(read):
    with pytest.raises(
        spn.Error, match="whether 'A' or 'D' is the best condition; say which with best="
    ):
        _ = read(CLEAN).conditions
    assert read(CLEAN, best="d").conditions == ["D", "B", "A"]
    named = read(CLEAN, mapping={"a": "sound", "b": "sound", "d": "cracked"})
    assert (named.conditions, triples(named)[1][2]) == (["sound", "cracked"], "sound")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "it is empty"),
        ("id,age,state\n", {}, "no complete record"),
        ("name,age,state\nx,1,1", {}, "asset=False"),
        ("id,age,mark\nx,1,1", {}, "'mark'.*condition="),
        ("id,age,state,grade\nx,1,1,1", {}, "'state', 'grade' could each be the condition"),
        (CLEAN, {"age": "aeg"}, "Did you mean 'age'"),
        (CLEAN + "x,,A\ny,n/a,A", {}, "no value for 'age' in rows 5, 6.*missing='skip'"),
        (CLEAN + "x,about 3,A", {}, "row 5: 'about 3' in column 'age' is not a number"),
        (CLEAN + "x,inf,A", {}, "row 5: 'inf'"),
        (CLEAN + "x,-1,A", {}, "row 5: the inspection is before age 0"),
        (CLEAN + "x,2,5,A", {}, "row 5 has more cells than the header"),
        (CLEAN + '"x,1,A\n' + "y,1,A\n" * 3, {}, "row 5: .*quotation mark"),
        (CLEAN + "mur,31,A", {}, "rows 4 and 5 give asset 'Mur' both 'D' and 'A'"),
        (CLEAN + 'x,"1,5",A', {}, "one decimal mark"),
        ("id;age;state\nx;1,250;1", {}, "row 2 has '1,250', which is 1250 or 1.25.*decimal="),
        ("id,date,state\nx,03/04/2020,1", {}, "row 2 has '03/04/2020'.*date_order="),
        ("id,date,state\nx,13/04/2020,1\ny,04/13/2020,1", {}, "one order"),
        ("id,date,state\nx,31/04/2020,1", {}, "row 2: '31/04/2020'.*not a date"),
        ("id,date,state\nx,13/04/20,1", {}, "not a date"),
        ("id,built,year,state\nx,1990,2000,1\nx,1991,2002,1", {}, "rows 2 and 3.*construction"),
        (CLEAN, {"mapping": "A, B"}, "row 4: 'D'.*in no group"),
        ("id,age,state\nx,1,7", {"mapping": "9-7, <=7"}, "'7' in both"),
        (CLEAN.encode() + b"Fa\xe7ade 1,50,E", {}, "row 5 is not valid utf-8"),
    ],
)
def test_what_cannot_be_settled_names_the_rows_and_the_option(read, content, options, message):
    with pytest.raises(spn.Error, match=f"records.csv: .*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        (["1.23457E+14", "9"], "a spreadsheet rounded"),
        (["007", "7"], "'7' and '007'"),
        (["Mur.", "Mur"], "two"),
    ],
)
def test_names_that_may_have_been_damaged_are_kept_with_a_warning(read, names, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert read("id,age,state\n" + "".join(f"{x},1,1\n" for x in names)).asset_count == 2


@pytest.mark.parametrize(
    ("time", "noted"),
    [(" 00:00", 0), ("T00:00:00", 0), (" 12:00:00 AM", 0), (" 00:00:30", 1), (" 9:15", 1)],
)
def test_a_time_of_day_is_dropped_with_a_note(read, time, noted):
    assert len(read(f"id,built,date,state\n1,2000-01-01,2020-01-01{time},1\n").notes) == noted


@pytest.mark.parametrize("limit", ["RECORD_BYTES", "RECORD_ROWS"])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(f"spn.net.limits.{limit}", 3)
    with pytest.raises(spn.Error, match="more than 3 "):
        read(CLEAN)


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["id,age,state\n", "id,built,date,state\n"]),
    st.text('0123459,,,.-/e\n"Ma²٣'),
    st.binary(max_size=2),
)
def test_any_content_gives_records_or_an_error_that_names_the_file(read, header, body, tail):
    try:
        outcome = len(read((header + body).encode() + tail, missing="skip").conditions) > 0
    except spn.Error as error:
        outcome = "records.csv: " in str(error)
    assert outcome


@pytest.mark.external
@needs_real_records
@pytest.mark.parametrize(
    ("name", "rows", "assets"),
    [("wv_decks", 4463, 4463), ("ma_decks", 16_080, 1911), ("cav", 2846, 622)],
)
def test_real_records_are_read_whole(name, rows, assets):
    records = spn.read_inspections(EXTERNAL / f"{name}.csv")
    assert (len(records), records.asset_count, records.conditions[0]) == (rows, assets, "1")
    if name != "cav":
        options = {"condition": "deck_rating", "mapping": "9-8, 7, 6, 5, <=4"}
        assert triples(spn.read_inspections(EXTERNAL / f"{name}.csv", **options)) == triples(
            records
        )
