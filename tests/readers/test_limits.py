"""Files that are built to take all memory, read in a process that has little."""

import io
import json
import subprocess
import sys
import zipfile
from itertools import chain, repeat

import pytest

from app.domain.errors import TooLarge
from app.readers.formats import large_json
from tests.readers.test_files import CLEAN, read, workbook

MB = 1_000_000
READER = """
import json, resource, sys
from app.domain.errors import Problem
from app.readers.load import read_load
from app.readers.options import Defaults, LoadOptions

imported = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (imported + 800_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        outcome = len(read_load(open(path, "rb").read(), LoadOptions(), Defaults("UTC", "MW", 4_000_000_000)))
    except Problem as problem:
        outcome = problem.code
    print(json.dumps(outcome), flush=True)
"""


def packed(rows, strings=""):
    """A workbook whose one sheet has these rows of XML."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    link = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = '<Relationships><Relationship Id="a" Type="{}/{}" Target="{}"/></Relationships>'.format
    parts = {
        "_rels/.rels": [links(link, "officeDocument", "xl/workbook.xml")],
        "xl/workbook.xml": [
            f'<workbook {main} xmlns:r="{link}"><sheets><sheet name="a" r:id="a"/></sheets></workbook>'
        ],
        "xl/_rels/workbook.xml.rels": [links(link, "worksheet", "worksheets/a.xml")],
        "xl/sharedStrings.xml": [f"<sst {main}><si><t>{strings}</t></si></sst>"],
        "xl/worksheets/a.xml": chain([f"<worksheet {main}><sheetData>"], rows, ["</sheetData></worksheet>"]),
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in parts.items():
            with archive.open(name, "w") as part:
                part.writelines(map(str.encode, pieces))
    return file.getvalue()


def with_a_shared_note(rows, length):
    row = '<row><c><v>{}</v></c><c><v>4.5</v></c><c t="s"><v>0</v></c></row>'.format
    return packed((row(45000 + n / 288) for n in range(rows)), "x" * length)


def wide(days, columns, note):
    header = ",".join(["site", "date", *(f"{n // 60:02}:{n % 60:02}" for n in range(0, 1440, 1440 // columns))])
    rows = (f"{note},{2000 + day // 336}-{day // 28 % 12 + 1}-{day % 28 + 1}" + ",1" * columns for day in range(days))
    return "\n".join([header, *rows]).encode()


WIDE_ROW, FULL_ROW = f"<row>{'<c/>' * 1399}<c><v>1</v></c></row>", f"<row>{'<c><v>1</v></c>' * 1400}</row>"
HOSTILE = {
    "a long shared string in every row": (lambda: with_a_shared_note(105_120, 30_000), "too_large"),
    "the same in a few rows": (lambda: with_a_shared_note(500, 30_000), 500),
    "cells without references": (lambda: packed(repeat(WIDE_ROW, 40_000)), "too_large"),
    "a far cell without a reference": (lambda: packed([FULL_ROW, '<row r="60000">', FULL_ROW[5:]]), "too_large"),
    "a far cell": (lambda: packed(['<row><c r="A1"><v>1</v></c><c r="ZZ1000000"><v>1</v></c></row>']), "too_large"),
    "padding": (lambda: packed(repeat(" " * MB, 301)), "too_large"),
    "commas at the end": (lambda: CLEAN.encode() + b"," * 100 * MB, "too_large"),
    "commas after many rows": (lambda: CLEAN.encode() + b"2026-06-15 11:00,5\n" * 1000 + b"," * 100 * MB, "too_large"),
    "one row over many lines": (lambda: CLEAN.encode() + (b'"\n"' + b"," * 1000) * 100_000, "too_large"),
    "spaces between the cells": (lambda: CLEAN.replace(",", "  ").encode() + b"12 " * 30 * MB, "too_large"),
    "two kinds of line end": (lambda: CLEAN.encode() + b"\r" * 100 * MB, "too_large"),
    "text that grows in UTF-8": (lambda: CLEAN.encode() + b"\x80" * 100 * MB, "too_large"),
    "one wide character": (lambda: (CLEAN + "\U0001f50c\uff11\n").encode() + (b"x" * 1000 + b"\n") * 100_000, 2),
    "a long string in JSON": (lambda: b'{"readings": [{"timestamp": "' + b"x" * 100 * MB + b'"}]}', "too_large"),
    "a list of strings in JSON": (lambda: b'{"readings": [' + b'"abcdefghi",' * 9 * MB + b"1]}", "too_large"),
    "a long name for each of a day's values": (lambda: wide(700, 1440, "x" * 20_000), 700 * 1440),
    "too many values of days": (lambda: wide(1500, 1440, "x"), "too_large"),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on memory")
def test_no_file_takes_more_than_its_share_of_memory_or_time(tmp_path):
    paths = [tmp_path / name for name in HOSTILE]
    try:
        for path, (build, _) in zip(paths, HOSTILE.values(), strict=True):
            path.write_bytes(build())
        reader = subprocess.run([sys.executable, "-c", READER, *paths], capture_output=True, text=True, check=False)
    finally:
        for path in paths:
            path.unlink(missing_ok=True)
    outcomes = dict(zip(HOSTILE, map(json.loads, reader.stdout.splitlines()), strict=False))
    assert outcomes == {name: expected for name, (_, expected) in HOSTILE.items()}, reader.stderr


def test_a_file_beyond_a_limit_is_told_which():
    words = ("".join(chr(97 + int(digit)) for digit in str(n)) for n in range(6000))
    cases = {
        "rows": b"1\n" * 2_100_000,
        "columns": b"1," * 2000,
        "1,500 columns": workbook([[1] * 1501]),
        "different texts": CLEAN + "".join(f"2026-06-15 12:00,{word}\n" for word in words),
    }
    for what, content in cases.items():
        with pytest.raises(TooLarge, match=what):
            read(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_large_json_is_read_if_it_holds_plain_readings(monkeypatch, encoding):
    monkeypatch.setattr(large_json, "LARGEST_UNCHECKED", 300)
    plain = [{"timestamp": f"2026-06-15T{hour:02}:00Z", "load": hour} for hour in range(24)]
    assert len(read(json.dumps({"readings": plain, "unit": "kW"}, indent=2).encode(encoding))) == 24
    with pytest.raises(TooLarge, match="plain readings"):
        read(json.dumps({"readings": [{"load": [1]}, *plain]}).encode(encoding))
