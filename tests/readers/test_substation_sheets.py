"""Lists of substations are read as people save them."""

import io
import json

import openpyxl
import pytest
import xlsxwriter

from app.domain.errors import Ambiguous, InvalidReadings, InvalidRequest
from app.readers.substations.reading import read_substations
from app.readers.substations.rows import SheetOptions

PLAIN = 'id,name,unit,upper_limit,members\n007,Süd,MW,1250.5,\n1e5,,kW,-2,"[""007""]"\n'
MEANT = {
    "007": {"name": "Süd", "unit": "MW", "upper_limit": 1250.5, "members": None},
    "1e5": {"name": None, "unit": "kW", "upper_limit": -2, "members": ["007"]},
}


def read(content, **options):
    return read_substations(content.encode() if isinstance(content, str) else content, SheetOptions(**options))


def settings(content, **options):
    rows = read(content, **options).rows
    assert [row.faults for row in rows if row.faults] == []
    return {row.id: row.settings for row in rows}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


DIALECTS = {
    "plain": PLAIN,
    "Windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "with a mark": PLAIN.encode("utf-8-sig"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "German": 'sep=;\nid;name;unit;upper_limit;members\n007;Süd;MW;1.250,5;\n1e5;;kW;-2,0;["007"]\n',
    "padded": 'id | name | unit | upper_limit | members\n007 | Süd | MW | 1 250.5 |\n1e5 | | kW | -2 | ["007"]',
    "typed": 'ID;Name;Unit;Upper limit;Members\n\'007;Süd;mw;1,250.5 MW\n="1e5";;KW;\u22122;[\u201c007\u201d]',
    "titled": f"Assets; north, 2026\n\n,,,,\n{PLAIN}\n,,,,\nid,name,unit,upper_limit,members\n",
    "indented": "".join(f",{line},,\n" for line in PLAIN.splitlines()),
}


@pytest.mark.parametrize("content", DIALECTS.values(), ids=DIALECTS)
def test_each_dialect_gives_the_same_settings(content):
    assert settings(content) == MEANT


def test_a_sheet_without_any_number_has_its_separator_found():
    assert settings("Substation ID;name\na;Mill, Old\n") == {"a": {"name": "Mill, Old"}}


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("id;upper_limit\na;1,250", 1.25),
        ("id,upper_limit\na,1.250", 1.25),
        ("id;upper_limit;latitude\na;1.250;51,507", 1250),
        ("id;upper_limit;latitude\na;1.250;51.507", 1.25),
        ('id,upper_limit,lower_limit\na,"1,250",0.250', 1250),
        ("id,upper_limit\na,1.5E+03", 1500),
        ("id;upper_limit\na;(2,5)", -2.5),
    ],
)
def test_a_doubtful_mark_is_settled_by_the_other_numbers_or_the_separator(content, limit):
    assert settings(content)["a"]["upper_limit"] == limit


@pytest.mark.parametrize("content", ["id;upper_limit\na;1.250", 'id,upper_limit\na,"1,250"'])
def test_a_mark_that_nothing_settles_is_asked_about(content):
    with pytest.raises(Ambiguous, match="Set decimal"):
        read(content)
    assert {settings(content, decimal=mark)["a"]["upper_limit"] for mark in ("point", "comma")} == {1.25, 1250}


def test_a_share_may_be_a_percentage_and_a_count_may_have_decimals():
    (found,) = settings("id;limit_tolerance;interval_minutes\na;7,5 %;15,00").values()
    assert json.dumps(found) == '{"limit_tolerance": 0.075, "interval_minutes": 15}'


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("a,MW,six,", "'six' is not a number"),
        ("a,MW,TRUE,", "'TRUE' is not a number"),
        ("a,MW,600 kW,", "not in this setting's unit"),
        ("a,MW,80%,", "not in this setting's unit"),
        ("a,MW,#REF!,", "has no result (#REF!)"),
        ("a,MW,6,b c", "is not valid JSON"),
        ('a,MW,6,["b","c"]', "column 5, which has no name"),
    ],
)
def test_a_cell_that_cannot_be_read_is_a_fault_of_its_row(row, fault):
    (found,) = read(f"Title\n\nid,unit,upper_limit,members\n\n{row}").rows
    assert (found.number, found.id) == (5, "a")
    assert fault in found.faults[0]


def test_an_unknown_column_is_refused_until_it_is_ignored_by_name():
    content = 'id,uper_limit,"Owner, legal",load_end\na,6,Grid Ltd,2026-06-01'
    with pytest.raises(Ambiguous, match=r"'uper_limit' \(did you mean upper_limit\?\), 'Owner, legal'") as refusal:
        read(content)
    found = read(content, ignore=refusal.value.choices[0])
    assert (found.rows[0].settings, len(found.read_as["ignored_columns"])) == ({}, 3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,unit\nTown,MW", "No row names the columns"),
        ("id,unit,Unit\na,MW,kW", "two columns for unit"),
        ('id,name\na,"Mill\nb,Town\n', "never closed"),
        ('[{"id": "a"}]', "a list named 'substations'"),
        ('{"substations": [], "dry_run": true}', "go in the query"),
        (" ", "empty"),
    ],
)
def test_what_is_no_list_of_substations_is_refused(content, cause):
    with pytest.raises((InvalidRequest, InvalidReadings), match=cause):
        read(content)


def test_notes_between_the_rows_and_garbled_names_are_warned_of():
    found = read("id,name\nNorthern region,\na,Łódź Północ\n".encode("cp1250"))
    assert [each.code for each in found.warnings] == ["ignored_rows", "encoding_assumed"]
    assert "row 2 ('Northern region')" in found.warnings[0].message


def test_the_largest_group_fits_in_a_cell():
    members = [f"{number:064}" for number in range(10_000)]
    assert settings(f"id;members\nall;{json.dumps(members)}")["all"]["members"] == members


def test_a_workbook_keeps_its_row_numbers_its_types_and_long_cells():
    members = [f"feeder-{number}" for number in range(100)]
    rows = [[], [], [None, "id", "name", "upper_limit", "members"], [None, "007", True, 1.255, json.dumps(members)]]
    rows += [[], [None, 12, "\uff21変電所", "5,2"], [None, "new", None, "=B1*2"]]
    first, second, third = read(workbook(Cover=[["id"], ["The name of a row"]], Fleet=rows)).rows
    assert (first.number, first.id, *first.settings.values()) == (4, "007", "TRUE", 1.255, members)
    assert (second.number, second.id, *second.settings.values()) == (6, "12", "\uff21変電所", 5.2, None)
    assert "has no result" in third.faults[0]


def test_a_failed_lookup_in_a_workbook_is_no_blank():
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["id", "a", "b"])
        sheet.write(0, 1, "upper_limit")
        sheet.write_formula(1, 1, "=NA()", None, "#N/A")
        sheet.write_formula(2, 1, "=2*3", None, 6)
    failed, worked_out = read(content.getvalue()).rows
    assert ("#N/A" in failed.faults[0], worked_out.settings) == (True, {"upper_limit": 6})


def test_one_of_several_sheets_is_chosen_by_name():
    content = workbook(North=[["id", "unit"], ["a", "MW"]], South=[["id", "unit"], ["b", "kW"]])
    with pytest.raises(Ambiguous, match="'North', 'South'"):
        read(content)
    assert settings(content, sheet="south") == {"b": {"unit": "kW"}}
