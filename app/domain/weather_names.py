"""The names by which users choose weather. The command line needs them at its start, so this imports no numpy."""

from typing import Literal

VariableName = Literal["temperature", "dew_point", "irradiance", "wind_speed", "humidity", "pressure", "precipitation"]

Kind = Literal["observed", "forecast"]

Source = Literal["upload", "open-meteo"]
"""Who supplied a value. A provider's "observations" are its model's past hours, and never replace the user's own."""
