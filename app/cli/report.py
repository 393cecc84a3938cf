"""A backtest for people to read: its table, and one HTML file that needs nothing else."""

import json
from html import escape
from typing import Any

import numpy as np

from app.cli.plots import Line, plot
from app.domain.time import local_time
from app.forecasting.backtest import Run

COLOURS = ("#1f6feb", "#d97706", "#15803d", "#be185d", "#7c3aed", "#0e7490", "#78716c", "#b91c1c")
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; max-width: 920px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .35em .6em; border-bottom: 1px solid #d0d7de }
th:first-child, td:first-child { text-align: left }
figure { margin: 2em 0 } figcaption span { margin-left: 1.2em; white-space: nowrap }
figcaption i { display: inline-block; width: .8em; height: .8em; margin-right: .35em; border-radius: 2px }
svg text { font-size: 12px; fill: #57606a } .grid { stroke: #e6e9ed } polyline { fill: none; stroke-width: 1.5 }
"""
WEATHER = {
    "observed": "It used the observed weather, which flatters a model: real weather forecasts err.",
    "forecast": "It used the weather forecasts that were known at each origin.",
    "typical": "The hours had no weather, so typical weather stood in.",
    "mixed": "It used weather forecasts, observations or typical weather, as each hour had them.",
    "none": "No model used weather.",
}


def _label(scores: dict[str, Any]) -> str:
    return str(scores["model"]) + (f" {json.dumps(scores['options'])}" if scores["options"] else "")


def _number(value: float | None, scale: float = 1, decimals: int | None = None) -> str:
    if value is None:
        return "-"
    decimals = int(np.clip(2 - np.floor(np.log10(abs(value) or 1)), 0, 9)) if decimals is None else decimals
    return f"{value * scale:,.{decimals}f}"


def score_table(result: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    headings = ["model", "MAE", "lead 1", "RMSE", "MPE %", "MAPE %", "held %", "Winkler", "seconds"]
    return headings, [
        [
            _label(scores) + (f" ({scores['fallbacks']} fell back)" if scores["fallbacks"] else ""),
            *map(_number, (scores["mae"], scores["by_lead"][0]["mae"], scores["rmse"])),
            *(_number(scores[name], decimals=2) for name in ("mpe", "mape")),
            _number(scores["coverage"], 100, 1),
            _number(scores["winkler"]),
            _number(scores["seconds"], decimals=1),
        ]
        for scores in result["scores"]
    ]


def report_of(name: str, timezone: str, result: dict[str, Any], runs: list[Run]) -> str:
    headings, rows = score_table(result)
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in [("th", headings), *(("td", row) for row in rows)]
    )
    method = (
        f"{result['origins']} forecasts, updated {result['updating']}, from {result['start']} to {result['end']}. "
        f"Models trained every {result['retrain_days']} days, on nothing later than the origin. Errors are in "
        f"{result['unit']}, and intervals should hold {100 * result['level']:g}%. {WEATHER[result['weather']]}"
    )
    lead = "hours ahead" if result["target"] == "load" else "day of the peak"
    figures = [
        _by_lead(f"Mean absolute error by {lead}, {result['unit']}", result, "mae", 1),
        _by_lead(f"Intervals that held by {lead}, %", result, "coverage", 100),
        *(
            _over_time(run, _label(scores), result, timezone)
            for run, scores in zip(runs, result["scores"], strict=True)
        ),
    ]
    title = escape(f"Backtest of {name}")
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<link rel="icon" href="data:,"><title>{title}</title><style>{STYLE}</style>'
        f"<h1>{title}</h1><p>{escape(method)}</p><table>{table}</table>{''.join(figures)}</html>"
    )


def _by_lead(title: str, result: dict[str, Any], score: str, scale: float) -> str:
    leads = np.arange(1, len(result["scores"][0]["by_lead"]) + 1)
    lines = [
        Line(
            _label(scores), COLOURS[i % len(COLOURS)], scale * np.array([at[score] for at in scores["by_lead"]], float)
        )
        for i, scores in enumerate(result["scores"])
    ]
    if score == "coverage":
        lines.append(Line("aim", "#8c959f", np.full(len(leads), 100 * result["level"])))
    return plot(title, leads, lines, {lead: str(lead) for lead in leads[:: 1 + len(leads) // 25].tolist()})


def _over_time(run: Run, label: str, result: dict[str, Any], timezone: str) -> str:
    """Each hour or peak as it was forecast from furthest ahead."""
    outcomes = run.outcomes
    shown = outcomes[np.unique(outcomes.time, return_index=True)[1]]
    lines = [
        Line("interval", "#c6dbfa", shown.lower, shown.upper),
        Line("forecast", COLOURS[0], shown.median),
        Line("actual", "#1f2328", shown.actual),
    ]
    marked = shown.time[:: max(1, len(shown.time) // 7)].tolist()
    ticks = {time: f"{local_time(time, timezone):%d %b}" for time in marked}
    return plot(f"{label}, at its longest lead, {result['unit']}", shown.time, lines, ticks)
