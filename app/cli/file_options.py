"""The options of the commands that read a file."""

from typing import Annotated, Any

import typer


def about_the_file(description: str) -> Any:
    return typer.Option(help=description, rich_help_panel="How to read a file")


Timezone = Annotated[str | None, typer.Option(help="The time zone of a new substation, such as Europe/London.")]
Unit = Annotated[str | None, typer.Option(help="The unit of a new substation's forecasts: kW, MW, kVA, MVA or A.")]
Country = Annotated[
    str | None,
    typer.Option(help="The country code of a new substation, such as GB. It determines the public holidays."),
]
ColumnName = Annotated[
    str | None, about_the_file("The column that holds the load. Give its name, a unique part of it, or its number.")
]
Where = Annotated[
    str | None,
    about_the_file("Read only the rows in which a column has a given value, such as zone_id:1 or tariff:Day,Night."),
]
Stamps = Annotated[
    str | None, about_the_file("Whether a timestamp marks the start or the end of its interval: start or end.")
]
Scale = Annotated[
    float | None, about_the_file("Multiply every load value by this factor. For example, -1 reverses the sign.")
]
WeatherColumn = Annotated[
    str | None,
    about_the_file(
        "The weather columns to read, separated by commas. Give each as its name or as variable:column, such as "
        "temperature:T_air."
    ),
]
TimeColumn = Annotated[str | None, about_the_file("The column that holds the timestamps.")]
Sheet = Annotated[str | None, about_the_file("The sheet to read, if the file is a workbook.")]
FileTimezone = Annotated[
    str | None, about_the_file("The time zone of the file's timestamps, if it differs from the substation's.")
]
FileUnit = Annotated[
    str | None, about_the_file("The unit of the file's load, such as kWh, if it differs from the substation's.")
]
WeatherUnit = Annotated[str | None, about_the_file("The unit of the file's weather values, such as F or km/h.")]
DateOrder = Annotated[str | None, about_the_file("The order of day, month and year in the dates: dmy, mdy or ymd.")]
Decimal = Annotated[str | None, about_the_file("The decimal separator: point or comma.")]
Encoding = Annotated[str | None, about_the_file("The text encoding of the file, such as cp1250.")]
ReadingsKind = Annotated[
    str | None,
    about_the_file(
        "What the load values are: means over intervals, samples that each hold until the next, or a cumulative "
        "counter. Default: means, or samples if the times fit no regular grid."
    ),
]
Step = Annotated[
    int | None,
    about_the_file(
        "The number of minutes that each load reading in the file covers. Default: detected from the times."
    ),
]
