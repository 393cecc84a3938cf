"""The `feedercast forecast` command."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import table_files
from app.cli.database import find_substation, open_context, parsed
from app.cli.output import aside, remark, say, show_table
from app.domain.errors import CannotStore, StaleHistory

if TYPE_CHECKING:
    from app.domain.substation import Substation
    from app.forecasting.forecast import Forecast


def forecast(
    id: Annotated[str, typer.Argument(metavar="SUBSTATION", help="The id of the substation.")],
    hours: Annotated[int, typer.Option(min=1, max=336, help="The number of hours to forecast.")] = 24,
    interval_minutes: Annotated[
        int,
        typer.Option(
            help="The step of the forecast in minutes: 5, 10, 15, 20, 30 or 60. The readings must be at least that "
            "frequent."
        ),
    ] = 60,
    level: Annotated[
        float, typer.Option(help="The probability that the prediction interval contains the load.")
    ] = 0.95,
    origin: Annotated[
        str | None,
        typer.Option(
            help=(
                "Where the forecast starts: now, latest (where the load readings end) or a time. Default: now, or "
                "latest if the readings are too old."
            )
        ),
    ] = None,
    temperature_offset: Annotated[
        float, typer.Option(help="Ask what if it is this many °C warmer, such as -5 for colder. Nothing is stored.")
    ] = 0,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, as the API returns it, instead of a table.")
    ] = False,
    format: table_files.Format = None,
    output: table_files.Output = None,
    timezone: table_files.Timezone = "UTC",
) -> None:
    """Print a substation's load forecast, by the hour or at a shorter step.

    If the substation has new history, its model is trained first.
    """
    from app.api.routes.forecast_schemas import ForecastOut, View, points_table
    from app.domain.time import MINUTE, check_interval
    from app.forecasting.distribution.quantiles import check_probability
    from app.forecasting.what_if import check_offset
    from app.services.forecasts import serving
    from app.services.training import fitting

    file = table_files.TableFile.asked_for(format, output, timezone, as_json=as_json)
    start = parsed("--origin", serving.parse_origin, origin or "now")
    parsed("--level", check_probability, level)
    parsed("--temperature-offset", check_offset, temperature_offset)
    seconds = parsed("--interval-minutes", check_interval, interval_minutes) * MINUTE
    context = open_context()
    substation = find_substation(context, id)
    for each in dict.fromkeys(each.key for each in (*substation.metered, substation) if each.has_unlearnt_history):
        with aside.status("Training"), suppress(CannotStore):  # the forecast will warn of that
            fitting.train(context, each)
    substation = find_substation(context, id)
    try:
        made = serving.at(context, substation, start, hours, seconds, temperature_offset)
    except StaleHistory:
        if origin:
            raise
        remark("The load readings are too old to forecast from now, so this forecast starts where they end.")
        made = serving.at(context, substation, "latest", hours, seconds, temperature_offset)
    shown = ForecastOut.of(substation.id, made, view := View(level))
    if as_json:
        print(shown.model_dump_json(indent=2))
    elif file:
        file.write(
            points_table("forecast", [shown], view.columns(seconds, temperature_offset, made.drivers)),
            lambda _: substation.timezone,
        )
        _tell_warnings(made)
    else:
        show_forecast(substation, made, level)


def show_forecast(substation: "Substation", forecast: "Forecast", level: float) -> None:
    import numpy as np

    from app.domain.time import HOUR, MINUTE, local_time

    values = np.array([forecast.quantiles.at(0.5), *forecast.quantiles.interval(level)])
    decimals = int(np.clip(3 - np.floor(np.log10(np.abs(values).max() or 1)), 0, 6))
    step = "hour" if forecast.seconds == HOUR else f"{forecast.seconds // MINUTE} minutes"
    if offset := forecast.temperature_offset:
        say(f"What if it is {abs(offset):g} °C {'colder' if offset < 0 else 'warmer'} than expected?")
    borrows = any(warning.code == "borrowed" for warning in forecast.warnings)
    say(
        f"Forecast for '{substation.id}' in {forecast.unit}, with its {100 * level:g}% interval, made by the model "
        f"{forecast.model.name}{' with the help of similar substations' * borrows}:"
    )
    show_table(
        (f"{step} from ({substation.timezone})", "load", "lower", "upper", "weather"),
        (
            (f"{local_time(time, substation.timezone):%a %Y-%m-%d %H:%M}", *(f"{v:.{decimals}f}" for v in row), weather)
            for time, row, weather in zip(forecast.times, values.T, forecast.weather, strict=True)
        ),
    )
    _tell_warnings(forecast)


def _tell_warnings(forecast: "Forecast") -> None:
    for warning in forecast.all_warnings:
        remark(f"{warning.code}: {warning.message}")
