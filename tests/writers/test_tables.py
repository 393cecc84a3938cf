from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.errors import InvalidRequest, Problem
from app.domain.text_cells import guarded, unguarded
from app.writers import xlsx_file
from app.writers.csv_file import csv_chunks
from app.writers.table import Table
from app.writers.xlsx_file import workbook
from tests.support.downloads import csv_rows, sheet_of, xlsx_rows
from tests.support.series import utc

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "  =1+1", '=HYPERLINK("http://127.0.0.1","a")']
OTHER_TEXT = ["{=1+1}", "http://127.0.0.1/a", "mailto:a@b.c", "007", "1e5", "TRUE", "<r><t>a</t></r>", 'Zü, "ri"', "'t"]


def as_csv(table):
    return b"".join(csv_chunks(table))


def of_names(names):
    return Table("names", ["name"], [{"name": name} for name in names])


def test_text_that_a_spreadsheet_would_run_is_guarded_in_csv_and_other_text_is_left_alone():
    names = [row["name"] for row in csv_rows(as_csv(of_names(FORMULAS + OTHER_TEXT)))]
    assert names == [f"'{each}" for each in FORMULAS] + OTHER_TEXT


@given(st.text("'=+-@ \ta1", max_size=5))
def test_the_guard_can_be_undone(text):
    assert unguarded(guarded(text)) == text


def test_text_in_a_workbook_is_never_a_formula_a_link_or_a_number():
    cells = sheet_of(workbook(of_names(FORMULAS + OTHER_TEXT)))["A"][1:]
    assert [cell.value for cell in cells] == FORMULAS + OTHER_TEXT
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_each_kind_of_value_keeps_its_kind_and_all_its_digits():
    row = {"a": -0.1 - 0.2, "b": 3, "c": True, "d": None, "e": float("nan"), "f": ["ü"], "g": date(2026, 6, 1)}
    table = Table("kinds", [*row, "lacking"], [row])
    assert as_csv(table).decode().splitlines()[1] == '-0.30000000000000004,3,true,,,"[""ü""]",2026-06-01,'
    changed = {"e": None, "f": '["ü"]', "g": datetime.fromisoformat("2026-06-01"), "lacking": None}
    assert xlsx_rows(workbook(table)) == [row | changed]


def test_the_hour_that_autumn_repeats_is_told_apart_by_its_offset():
    rows = [{"timestamp": utc("2026-10-25 00:00")}, {"timestamp": "2026-10-25T01:00:00Z"}]
    table = Table("load", ["timestamp"], rows, {"timestamp"}, lambda _: "Europe/Amsterdam")
    assert as_csv(table) == b"timestamp\n2026-10-25T02:00:00+02:00\n2026-10-25T02:00:00+01:00\n"
    two = datetime.fromisoformat("2026-10-25 02:00")
    assert xlsx_rows(workbook(table)) == [{"timestamp": two, "utc_offset": each} for each in ("+02:00", "+01:00")]


def test_without_a_temporary_folder_a_workbook_is_refused_with_a_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(Problem, match="format csv"):
        workbook(of_names("ab"))


def test_what_a_workbook_cannot_hold_is_refused_and_not_cut_short(monkeypatch):
    with pytest.raises(InvalidRequest, match="`name` in row 2 has more"):
        workbook(of_names(["a" * 32_768]))
    monkeypatch.setattr(xlsx_file, "MOST_ROWS", 2)
    assert len(xlsx_rows(workbook(of_names("ab")))) == 2
    with pytest.raises(InvalidRequest, match="at most 2 rows"):
        workbook(of_names("abc"))
