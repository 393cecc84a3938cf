import pytest

from tests.support.downloads import xlsx_rows
from tests.support.processes import run
from tests.support.service import ok


@pytest.mark.slow
def test_a_sheet_is_imported_listed_and_exported(site, database_url, tmp_path):
    def substations(*arguments):
        return run(tmp_path, "substations", *arguments, database_url=database_url)

    file = tmp_path / "fleet.csv"
    file.write_text("id;timezone;unit;upper_limit;owner\ntown;UTC;MW;5,5;us\n007;UTC;GW;;us\n")
    faulty = substations("import", file, "--ignore", "owner")
    assert (faulty.returncode, "Row 3 ('007'): unit" in faulty.stderr) == (1, True)
    file.write_text("id;timezone;unit;upper_limit\ntown;UTC;MW;5,5\n007;UTC;kW;\n")
    assert "upper_limit from blank to 5.5" in substations("import", file, "--dry-run").stdout
    assert ok(site.get())["upper_limit"] is None
    assert "Created 1 substation, changed 1" in substations("import", file).stdout

    assert substations("list").stdout.split()[-7:] == ["007", "UTC", "kW", "town", "UTC", "MW", "5.5"]
    assert substations("export", "fleet.xlsx").returncode == 0
    assert [row["upper_limit"] for row in xlsx_rows((tmp_path / "fleet.xlsx").read_bytes())] == [None, 5.5]
