"""Reads downloads back, with libraries other than those that wrote them."""

import csv
import io

import openpyxl


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def sheet_of(content):
    return openpyxl.load_workbook(io.BytesIO(content)).active


def xlsx_rows(content):
    headings, *rows = sheet_of(content).values
    return [dict(zip(headings, row, strict=True)) for row in rows]
