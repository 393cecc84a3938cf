"""Reads the station records of KNMI and NOAA, whose columns are named by codes and state neither units nor a zone."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from app.readers.formats.sheet import NumberedRow, Row, Sheet, cell_at

OTHER = "other weather"

_KNMI = {
    "T": "temperature (0.1 °C)",
    "TD": "dew point (0.1 °C)",
    "FH": "wind speed (0.1 m/s)",
    "Q": "irradiance (J/cm²)",
    "RH": "precipitation (0.1 mm)",
    "P": "pressure (0.1 hPa)",
    "U": "humidity (%)",
}
_ISD = {
    "TMP": "temperature (0.1 °C)",
    "DEW": "dew point (0.1 °C)",
    "WND": "wind speed (0.1 m/s)",
    "SLP": "pressure (0.1 hPa)",
}
_ISD_DISTRUSTED = ("2", "3", "6", "7")
"""These quality codes mean that a value is suspect or wrong."""

_LCD = {
    "DryBulbTemp": ("temperature", "°F", "°C"),
    "DewPointTemp": ("dew point", "°F", "°C"),
    "RelativeHumidity": ("humidity", "%", "%"),
    "WindSpeed": ("wind speed", "mph", "m/s"),
    "SeaLevelPressure": ("pressure", "inHg", "hPa"),
    "Precip": ("precipitation", "inch", "mm"),
}
"""For each column, this gives its variable and its units in NOAA's older files and in the newer, metric ones."""

_SUMMARIES = ("SOD", "SOM")
"""Reports of these types sum up a day or a month."""

Report = dict[str, str]


def knmi(sheet: Sheet) -> Sheet | None:
    if not (found := _header(sheet, lambda names: names[:3] in (["STN", "YYYYMMDD", "HH"], ["STN", "YYYYMMDD", "H"]))):
        return None
    first, names = found
    legend = dict.fromkeys(names[3:], OTHER) | _KNMI
    if "FH" not in names:
        legend["FF"] = _KNMI["FH"]  # the mean of the hour's last ten minutes

    def cleaned(report: Report) -> Report:
        return report | {"RH": "0"} if report.get("RH") == "-1" else report  # -1 is less than 0.05 mm

    return sheet.rewritten(_rows(sheet, first, names, "Time zone: UTC. Hour ending.", cleaned), legend)


def noaa_isd(sheet: Sheet) -> Sheet | None:
    """Reads the Integrated Surface Database, in which a cell packs a value in tenths with its quality: +0155,1."""
    if not (found := _header(sheet, lambda names: "DATE" in names and bool(_ISD.keys() & names))):
        return None
    first, names = found
    sample = zip(names, sheet.head[min(first + 1, len(sheet.head) - 1)], strict=False)
    if not any(re.fullmatch(r"([-+]\d{4}|\d{5}|\d{3},\w,\w,\d{4}),\w", cell) for name, cell in sample if name in _ISD):
        return None

    def cleaned(report: Report) -> Report:
        return {name: _unpacked(cell) if name in _ISD else cell for name, cell in report.items()}

    kept = [name for name in names if name in ("STATION", "DATE", *_ISD)]
    return sheet.rewritten(_rows(sheet, first, kept, "Time zone: UTC", cleaned), _ISD)


def noaa_lcd(sheet: Sheet) -> Sheet | None:
    """Reads Local Climatological Data, whose times are in the station's standard time."""
    is_lcd = re.compile("(?i)HourlyDryBulbTemp").match
    if not (found := _header(sheet, lambda names: "DATE" in names and any(map(is_lcd, names)))):
        return None
    first, names = found
    pressures = [index for index, name in enumerate(names) if re.search("(?i)(Level|Station)Pressure|Altimeter", name)]
    sampled = [cell_at(row, index) for row in sheet.head[first + 1 :] for index in pressures]
    system = 1 if any(re.match(r"[23]\d\b", cell) for cell in sampled) else 2 if any(sampled) else None
    legend = {name: _lcd_meaning(name, system) for name in names if re.match("(?i)Hourly", name)}

    def cleaned(report: Report) -> Report:
        is_routine = (report.get("REPORT_TYPE") or report.get("reportType") or "FM-15") == "FM-15"
        for name, meaning in legend.items():
            if meaning.startswith("precipitation"):  # other reports repeat a part of the hour's rain
                report[name] = report[name].replace("T", "0") if is_routine else ""
            report[name] = "" if report[name].endswith(("s", "*")) else report[name]  # a suspect value
        return report

    kept = [name for name in dict.fromkeys(names) if name in ("STATION", "DATE", *legend)]
    return sheet.rewritten(_rows(sheet, first, kept, "Times are in local standard time", cleaned), legend)


def _lcd_meaning(name: str, system: int | None) -> str:
    for code, meaning in _LCD.items():
        if found := re.fullmatch(rf"(?i)Hourly{code}(?:erature|itation)?([CF])?", name):
            unit = f"°{found[1].upper()}" if found[1] else meaning[system] if system else None
            return f"{meaning[0]} ({unit})" if unit else meaning[0]
    return OTHER


def _unpacked(cell: str) -> str:
    value, quality = ["", "", *cell.split(",")][-2:]
    return "" if re.fullmatch(r"\+?9{4,5}", value) or quality in _ISD_DISTRUSTED else value


def _header(sheet: Sheet, fits: Callable[[list[str]], bool]) -> tuple[int, list[str]] | None:
    return next(((index, names) for index, names in enumerate(map(_names, sheet.head)) if fits(names)), None)


def _names(row: Row) -> list[str]:
    return [cell.lstrip("# ") for cell in row]


def _rows(
    sheet: Sheet, first: int, kept: list[str], title: str, cleaned: Callable[[Report], Mapping[str, str]]
) -> Iterator[NumberedRow]:
    """Yields a title, the header and the reports. Of a station's reports for the same moment, it keeps the first."""
    yield first + 1, [title]
    yield first + 1, kept
    names, previous = _names(sheet.head[first]), None
    for number, row in enumerate(islice(sheet.rows(), first + 1, None), first + 2):
        report = {name: cell_at(row, index).strip() for index, name in enumerate(names)}
        moment = report.get("STATION"), report.get("DATE", number)
        if moment != previous and (report.get("REPORT_TYPE") or report.get("reportType")) not in _SUMMARIES:
            previous, values = moment, cleaned(report)
            yield number, [values[name] for name in kept]
