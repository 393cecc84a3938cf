"""Presents a backtest as a table of scores and as a self-contained HTML report."""

import json
from html import escape
from typing import Any

import numpy as np

from app.cli.plots import Line, plot
from app.domain.errors import counted
from app.domain.substation_settings import SubstationSettings
from app.domain.time import local_time
from app.forecasting.evaluation.backtest import FREQUENCY_DAYS, Run
from app.forecasting.evaluation.scores import Outcomes

COLOURS = ("#1f6feb", "#d97706", "#15803d", "#be185d", "#7c3aed", "#0e7490", "#78716c", "#b91c1c")
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; max-width: 920px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; width: 100%; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .35em .5em; border-bottom: 1px solid #d0d7de }
th { white-space: nowrap } th:first-child, td:first-child { text-align: left }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .1em 1em; font-size: 13px; color: #57606a }
dt { font-weight: 600 } dd { margin: 0 }
figure { margin: 2em 0 } figcaption span { margin-left: 1.2em; white-space: nowrap }
figcaption i { display: inline-block; width: .8em; height: .8em; margin-right: .35em; border-radius: 2px }
svg text { font-size: 12px; fill: #57606a } .grid { stroke: #e6e9ed } polyline { fill: none; stroke-width: 1.5 }
"""
WEATHER = {
    "observed": "The models were given the observed weather. Expect larger errors with real weather forecasts.",
    "forecast": "The models were given the weather forecasts that were known at each origin.",
    "typical": "No weather was stored for these hours, so the models were given typical weather.",
    "mixed": "The models were given forecast, observed or typical weather, depending on what each hour had.",
    "none": "No model used weather.",
}
PACES = {"interval": "at every interval"}
MINUTES_UP_TO_HOURS = 3
"""The leads of forecasts under an hour are plotted in minutes if they reach no further than this."""
TICK_MINUTES = (5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440)
MOST_TICKS, MOST_DATES = 24, 10
BRIER = {"Brier": "brier", "frequency Brier": "frequency_brier"}


def _label(scores: dict[str, Any]) -> str:
    return str(scores["model"]) + (f" {json.dumps(scores['options'])}" if scores["options"] else "")


def number(value: float | None, scale: float = 1, decimals: int | None = None) -> str:
    if value is None:
        return "-"
    decimals = int(np.clip(2 - np.floor(np.log10(abs(value) or 1)), 0, 9)) if decimals is None else decimals
    return f"{value * scale:,.{decimals}f}"


def _subject(result: dict[str, Any]) -> str:
    minutes = result["interval_minutes"]
    if result["target"] == "peak":
        return f"daily peaks of {minutes}-minute load"
    return "hourly load" if minutes == 60 else f"{minutes}-minute load"


def what_was_scored(result: dict[str, Any]) -> str:
    reach = counted(result["hours"], "hour") if result["target"] == "load" else counted(result["days"], "day")
    return (
        f"{counted(result['origins'], 'forecast')} of {_subject(result)}, each for {reach}, "
        f"from {result['start']} to {result['end']}"
    )


def _has_brier(result: dict[str, Any]) -> bool:
    return any(scores.get("brier") is not None for scores in result["scores"])


def about_brier(result: dict[str, Any], settings: SubstationSettings) -> dict[str, str]:
    if not _has_brier(result):
        return {}
    bound, *others = {each.upper_bound for each in settings.all_limits}
    limit = "the limit of its month" if others else f"{bound:g} {settings.unit}"
    return {
        "Brier": f"The mean squared error of the probability that the peak exceeds {limit}. A perfect score is 0.",
        "frequency Brier": (
            "The score to beat. It is the Brier score of a forecast that only counts how often the peak exceeded the "
            f"limit in the previous {FREQUENCY_DAYS} days."
        ),
    }


def _legend(result: dict[str, Any]) -> dict[str, str]:
    minutes = result["interval_minutes"]
    first = "day" if result["target"] == "peak" else "hour" if minutes == 60 else f"{minutes} minutes"
    return {
        "MAE": "The mean absolute error over all lead times.",
        "lead 1": f"The MAE of each forecast's first {first} alone.",
        "RMSE": "The root mean squared error, in which large errors weigh more.",
        "MPE %": "The mean percentage error, or bias. A value above 0 means that the forecasts were too low.",
        "MAPE %": "The mean absolute percentage error.",
        "held %": (
            f"How often the prediction interval contained the actual value. The target is {100 * result['level']:g}%."
        ),
        "Winkler": (
            "The mean width of the prediction interval, plus a penalty for each value outside it. Lower is better."
        ),
        "seconds": "How long the model's backtest took.",
    }


def score_table(result: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    brier = BRIER if _has_brier(result) else {}
    headings = ["model", "MAE", "lead 1", "RMSE", "MPE %", "MAPE %", "held %", "Winkler", *brier, "seconds"]
    return headings, [
        [
            _label(scores) + (f" ({scores['fallbacks']} fell back)" if scores["fallbacks"] else ""),
            *map(number, (scores["mae"], scores["by_lead"][0]["mae"], scores["rmse"])),
            *(number(scores[name], decimals=2) for name in ("mpe", "mape")),
            number(scores["coverage"], 100, 1),
            number(scores["winkler"]),
            *(number(scores[name], decimals=3) for name in brier.values()),
            number(scores["seconds"], decimals=1),
        ]
        for scores in result["scores"]
    ]


def report_of(name: str, settings: SubstationSettings, result: dict[str, Any], runs: list[Run]) -> str:
    headings, rows = score_table(result)
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in [("th", headings), *(("td", row) for row in rows)]
    )
    meanings = _legend(result) | about_brier(result, settings)
    legend = "".join(f"<dt>{heading}</dt><dd>{escape(meanings[heading])}</dd>" for heading in headings[1:])
    method = (
        f"The backtest scored {what_was_scored(result)}, updated {PACES.get(result['updating'], result['updating'])}. "
        f"The models were retrained every {counted(result['retrain_days'], 'day')}, and never saw load from after a "
        "forecast's origin (the time at which it starts). Errors are in "
        f"{result['unit']}, and the prediction intervals should contain {100 * result['level']:g}% of the actual "
        f"values. {WEATHER[result['weather']]}"
    )
    lead, ticks = _lead_axis(result)
    figures = [
        _by_lead(f"Mean absolute error by {lead}, {result['unit']}", result, "mae", 1, ticks),
        _by_lead(f"Actual values within the interval by {lead}, %", result, "coverage", 100, ticks),
        *_over_time(runs, result, settings),
    ]
    title = escape(f"Backtest of {name}: {_subject(result)}")
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<link rel="icon" href="data:,"><title>{title}</title><style>{STYLE}</style>'
        f"<h1>{title}</h1><p>{escape(method)}</p><table>{table}</table><dl>{legend}</dl>{''.join(figures)}</html>"
    )


def _lead_axis(result: dict[str, Any]) -> tuple[str, dict[int, str]]:
    """Returns what the leads are counted in, and labels for some of them by their number of steps."""
    count, minutes = len(result["scores"][0]["by_lead"]), result["interval_minutes"]
    if result["target"] == "peak":
        return "day of the peak", {day: str(day) for day in range(1, count + 1)}
    in_minutes = minutes < 60 and count * minutes <= MINUTES_UP_TO_HOURS * 60
    name, unit = ("minutes ahead", 1) if in_minutes else ("hours ahead", 60)
    fitting = (each for each in TICK_MINUTES if each % minutes == each % unit == 0)
    apart = next(each for each in fitting if count * minutes <= MOST_TICKS * each)
    return name, {lead // minutes: str(lead // unit) for lead in range(apart, count * minutes + 1, apart)}


def _by_lead(title: str, result: dict[str, Any], score: str, scale: float, ticks: dict[int, str]) -> str:
    leads = np.arange(1, len(result["scores"][0]["by_lead"]) + 1)
    lines = [
        Line(
            _label(scores), COLOURS[i % len(COLOURS)], scale * np.array([at[score] for at in scores["by_lead"]], float)
        )
        for i, scores in enumerate(result["scores"])
    ]
    if score == "coverage":
        lines.append(Line("target", "#8c959f", np.full(len(leads), 100 * result["level"])))
    return plot(title, leads, lines, ticks)


def _over_time(runs: list[Run], result: dict[str, Any], settings: SubstationSettings) -> list[str]:
    """Plots each interval or peak as it was forecast from furthest ahead, in one plot per model on a shared y-axis."""
    furthest = [each[np.unique(each.time, return_index=True)[1]] for each in (run.outcomes for run in runs)]
    drawn = [_lines(shown, result["target"], settings) for shown in furthest]
    every, figures = [line for lines in drawn for line in lines], []
    for shown, lines, scores in zip(furthest, drawn, result["scores"], strict=True):
        ticks = _dates(shown.time.tolist(), settings.timezone)
        title = f"{_label(scores)}, forecast at the longest lead time, {result['unit']}"
        figures.append(plot(title, shown.time, lines, ticks, beside=every))
    return figures


def _dates(times: list[int], zone: str) -> dict[int, str]:
    """Labels the first time of each local day, or of every few days. A first day that has begun may go without."""
    firsts = {local_time(time, zone).date(): time for time in reversed(times)}
    if len(firsts) > 1 and (start := local_time(times[0], zone)).hour:
        del firsts[start.date()]  # its label could run into the next
    days = sorted(firsts)[:: 1 + len(firsts) // MOST_DATES]
    return {firsts[day]: f"{day:%d %b}" for day in days}


def _lines(shown: Outcomes, target: str, settings: SubstationSettings) -> list[Line]:
    sides = {"limit": settings.upper_bound_at} | ({"lower limit": settings.lower_bound_at} if target == "load" else {})
    limits = {name: [limit_at(time) for time in shown.time.tolist()] for name, limit_at in sides.items()}
    tolerance = " with tolerance" if settings.limit_tolerance else ""
    return [
        Line("interval", "#c6dbfa", shown.lower, shown.upper),
        *(
            Line(
                f"{name}{tolerance} {limit:g}",
                "#cf222e",
                np.array([limit if each == limit else np.nan for each in in_force]),
            )
            for name, in_force in limits.items()
            for limit in dict.fromkeys(in_force)
            if limit is not None
        ),
        Line("forecast", COLOURS[0], shown.median),
        Line("actual", "#1f2328", shown.actual),
    ]
