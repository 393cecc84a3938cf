"""The options of the commands that read a file."""

from typing import Annotated, Any

import typer


def about_the_file(description: str) -> Any:
    return typer.Option(help=description, rich_help_panel="How to read a file")


Timezone = Annotated[str | None, typer.Option(help="Of a new substation, such as Europe/London.")]
Unit = Annotated[str | None, typer.Option(help="Of a new substation: kW, MW, kVA, MVA or A.")]
Country = Annotated[str | None, typer.Option(help="Of a new substation, for its public holidays.")]
ColumnName = Annotated[str | None, about_the_file("The load's column: its name, or a unique part of it.")]
Where = Annotated[str | None, about_the_file("Only the rows with that value, as in zone_id:1.")]
Stamps = Annotated[str | None, about_the_file("start or end: which end of its interval a time marks.")]
Scale = Annotated[float | None, about_the_file("A factor for the values, such as -1.")]
WeatherColumn = Annotated[str | None, about_the_file("As in temperature:T_air, with commas between.")]
TimeColumn = Annotated[str | None, about_the_file("The times' column.")]
Sheet = Annotated[str | None, about_the_file("Of a workbook.")]
FileTimezone = Annotated[str | None, about_the_file("Of its times, if not the substation's.")]
FileUnit = Annotated[str | None, about_the_file("Of its load, if not the substation's: kWh, say.")]
WeatherUnit = Annotated[str | None, about_the_file("Of its weather: F or km/h, say.")]
DateOrder = Annotated[str | None, about_the_file("dmy, mdy or ymd.")]
Decimal = Annotated[str | None, about_the_file("point or comma.")]
Encoding = Annotated[str | None, about_the_file("Such as cp1250.")]
Step = Annotated[int | None, about_the_file("The load's step.")]
