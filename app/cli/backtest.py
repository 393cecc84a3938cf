"""The `feedercast backtest` command."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options, option_hints, table_files
from app.cli.database import find_substation, open_context
from app.cli.importing import how_to_import, import_file
from app.cli.output import progress_bar, remark, say, show_table
from app.domain.errors import InvalidRequest

if TYPE_CHECKING:
    from app.domain.substation import Substation
    from app.services.context import Context
    from app.services.ingest.importing import Import


def backtest(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SUBSTATION|FILE",
            help=(
                "The id of a stored substation, or a file of load readings. Backtesting a file needs no database and "
                "stores nothing."
            ),
        ),
    ],
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            "--models",
            help="The models to compare, as names separated by commas. To set a model's options, give JSON such as "
            '{"name": ..., "options": ...}. Default: gp,seasonal-naive.',
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(help="The start of the test period, as a time or a local date. Default: 14 days before --end."),
    ] = None,
    end: Annotated[
        str | None, typer.Option(help="The end of the test period. Default: the end of the last load reading.")
    ] = None,
    target: Annotated[str, typer.Option(help="What to forecast: load, or peak (daily peaks).")] = "load",
    updating: Annotated[
        str | None,
        typer.Option(
            help="How often a new forecast is made: interval (at every step), hourly, daily or weekly. Default: "
            "interval for load, which is hourly at a step of 60 minutes, and daily for peaks."
        ),
    ] = None,
    retrain_days: Annotated[int, typer.Option(help="The number of days between trainings of each model.")] = 7,
    hours: Annotated[int, typer.Option(help="The number of hours that each load forecast covers, up to 336.")] = 24,
    days: Annotated[int, typer.Option(help="The number of days that each peak forecast covers.")] = 7,
    interval_minutes: Annotated[
        int,
        typer.Option(
            help="The step of the forecasts in minutes: 5, 10, 15, 20, 30 or 60. With --target peak, a daily peak is "
            "the highest mean load over this many minutes. This is not the step of a file's readings, which is "
            "detected, or given with --file-interval-minutes."
        ),
    ] = 60,
    level: Annotated[
        float, typer.Option(help="The probability that the prediction interval contains the load.")
    ] = 0.95,
    timezone: file_options.Timezone = None,
    unit: file_options.Unit = None,
    country: file_options.Country = None,
    column: file_options.ColumnName = None,
    weather_column: file_options.WeatherColumn = None,
    time_column: file_options.TimeColumn = None,
    sheet: file_options.Sheet = None,
    where: file_options.Where = None,
    file_timezone: file_options.FileTimezone = None,
    file_unit: file_options.FileUnit = None,
    file_interval_minutes: file_options.Step = None,
    readings: file_options.ReadingsKind = None,
    weather_unit: file_options.WeatherUnit = None,
    stamps: file_options.Stamps = None,
    scale: file_options.Scale = None,
    date_order: file_options.DateOrder = None,
    decimal: file_options.Decimal = None,
    encoding: file_options.Encoding = None,
    report: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write an HTML report with plots to this file.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, as the API returns it, instead of a table.")
    ] = False,
    format: table_files.Format = None,
    output: table_files.Output = None,
) -> None:
    """Compare models by forecasting past load as the service would have, and scoring the forecasts."""
    from pydantic import ValidationError

    from app.api.routes.jobs import backtest_table
    from app.cli.report import about_brier, report_of, score_table, what_was_scored
    from app.services.training import backtests
    from app.services.training.backtest_request import BacktestRequest

    file = table_files.TableFile.asked_for(format, output, as_json=as_json)
    if report and not report.parent.is_dir():
        raise InvalidRequest(f"--report: there is no folder {report.parent}. Create it first.")
    shared = {"time_column": time_column, "sheet": sheet, "where": where, "timezone": file_timezone, "stamps": stamps}
    shared |= {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    reading = how_to_import(
        shared
        | {"column": column, "unit": file_unit, "scale": scale, "interval_minutes": file_interval_minutes}
        | {"readings": readings},
        shared | {"column": weather_column, "unit": weather_unit},
        {"timezone": timezone, "unit": unit, "country": country},
        option_hints.OF_BACKTESTED_LOAD,
    )
    with _opened(source, reading) as (context, substation):
        span = {"start": _as_time(start, substation), "end": _as_time(end, substation)}
        how = {"updating": updating, "retrain_days": retrain_days, "hours": hours, "level": level}
        how |= {"target": target, "days": days, "interval_minutes": interval_minutes}
        try:
            request = BacktestRequest.model_validate({"models": _contenders(models)} | span | how)
        except ValidationError as error:
            raise option_hints.refusal(error, {}) from None
        prepared = backtests.prepare(context, substation, request)
    with progress_bar("Backtesting") as advance_to:
        runs = prepared.run(advance_to)
    result = prepared.result(runs)
    if as_json:
        print(json.dumps(result, indent=2))
    elif file:
        file.write(backtest_table(result))
    else:
        say(f"{what_was_scored(result)}, in {result['unit']}:")
        show_table(*score_table(result))
        for heading, meaning in about_brier(result, substation.settings).items():
            say(f"{heading}: {meaning}")
        if result["weather"] == "observed":
            remark("The models were given the observed weather. Expect larger errors with real weather forecasts.")
    if report:
        report.write_text(report_of(source, substation.settings, result, runs), encoding="utf-8")
        remark(f"Wrote the report to {report}.")


@contextmanager
def _opened(source: str, how: "Import") -> Iterator[tuple["Context", "Substation"]]:
    if not Path(source).is_file():
        if Path(source).suffix.lower() in (".csv", ".tsv", ".xlsx") or any(how.settings.values()):
            raise InvalidRequest(
                f"There is no file {source}. Check the path. To backtest a stored substation, give its id without "
                "--timezone, --unit or --country."
            )
        context = open_context()
        yield context, find_substation(context, source)
        return
    with tempfile.TemporaryDirectory(prefix="feedercast-") as folder:
        context = open_context(Path(folder))
        if import_file(context, Path(source), "file", how, option_hints.OF_BACKTESTED_LOAD, remark, lambda _: None):
            raise typer.Exit(1)
        yield context, find_substation(context, "file")
        context.database.close()


def _contenders(given: list[str] | None) -> list[Any] | None:
    try:
        lists = [[json.loads(text)] if text.startswith("{") else text.replace(",", " ").split() for text in given or []]
    except ValueError as error:
        raise InvalidRequest(
            f"--model: the value is not valid JSON: {error}. Correct it, or give a model's name."
        ) from None
    return [model for each in lists for model in each] or None


def _as_time(text: str | None, substation: "Substation") -> str | None:
    from app.domain.time import iso, midnight, parse_date

    try:
        return iso(midnight(parse_date(text), substation.timezone))
    except ValueError:
        return text
