"""The `feedercast export` commands, which write stored readings as CSV or xlsx."""

from typing import Annotated

import typer

from app.cli.database import find_substation, open_context, parsed, parsed_span
from app.cli.table_files import Format, Output, TableFile, Timezone
from app.domain.errors import InvalidRequest

commands = typer.Typer(
    help="Write a substation's stored load, weather or a driver as CSV or xlsx.", no_args_is_help=True
)

Id = Annotated[str, typer.Argument(metavar="SUBSTATION", help="The id of the substation.")]
Start = Annotated[str | None, typer.Option(help="The start of the time range, inclusive, such as 2026-06-01T00:00Z.")]
End = Annotated[str | None, typer.Option(help="The end of the time range, exclusive.")]
Raw = Annotated[bool, typer.Option("--raw", help="Write the readings as they were sent, with every version.")]


@commands.command("load")
def load(
    id: Id,
    start: Start = None,
    end: End = None,
    interval_minutes: Annotated[int, typer.Option(help="The length of each mean: 5, 10, 15, 20, 30 or 60.")] = 60,
    raw: Raw = False,
    format: Format = None,
    output: Output = None,
    timezone: Timezone = "UTC",
) -> None:
    """Write the stored load, as hourly means unless you ask for others."""
    from app.api.routes.load import load_table
    from app.domain.time import HOUR, MINUTE, check_interval
    from app.services.history.series import load_by_interval, raw_load

    file, span = TableFile.of(format, output, timezone), parsed_span(start, end)
    seconds = parsed("--interval-minutes", check_interval, interval_minutes) * MINUTE
    if raw and seconds != HOUR:
        raise InvalidRequest("--raw writes the readings at their own step. Leave out --raw or --interval-minutes.")
    substation = find_substation(context := open_context(), id)
    values = raw_load(context, substation, *span) if raw else load_by_interval(context, substation, *span, seconds)
    file.write(load_table(values, raw=raw), lambda _: substation.timezone)


@commands.command("weather")
def weather(
    id: Id,
    start: Start = None,
    end: End = None,
    raw: Raw = False,
    format: Format = None,
    output: Output = None,
    timezone: Timezone = "UTC",
) -> None:
    """Write the stored weather, as hourly means unless you ask for every version."""
    from app.api.routes.weather import weather_table
    from app.services.history.weather_series import hourly_weather, raw_weather

    file, span = TableFile.of(format, output, timezone), parsed_span(start, end)
    substation = find_substation(context := open_context(), id)
    found = (raw_weather if raw else hourly_weather)(context, substation, *span)
    file.write(weather_table(found), lambda _: substation.timezone)


@commands.command("driver")
def driver(
    id: Id,
    name: Annotated[str, typer.Argument(help="Your name for the driver, such as price.")],
    start: Start = None,
    end: End = None,
    raw: Raw = False,
    format: Format = None,
    output: Output = None,
    timezone: Timezone = "UTC",
) -> None:
    """Write a driver's values: the newest for each time, unless you ask for every version."""
    from app.api.csv_answers import table_of
    from app.api.routes.drivers import DriverReadingOut
    from app.domain.driver import check_name
    from app.services.history import drivers

    file, span = TableFile.of(format, output, timezone), parsed_span(start, end)
    substation = find_substation(context := open_context(), id)
    found = drivers.values(context, substation, parsed("name", check_name, name), *span, raw=raw)
    file.write(table_of("driver", DriverReadingOut, map(DriverReadingOut.of, found)), lambda _: substation.timezone)
