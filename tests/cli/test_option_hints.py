"""Messages name the API's options, and the command line adds its flags."""

import pytest
import typer

from app.cli import commands, option_hints
from tests.support.processes import run

NEW = ("--timezone", "Europe/London", "--unit", "MW")
TWO_LOADS = "time,North,set unit\n2024-01-01 00:00,1.5,2.5\n"
TWO_ZONES = "time,zone_id,load\n" + "".join(f"2024-01-01 0{h}:00,{z},{h + z}.5\n" for h in range(3) for z in (1, 2))
SPRING_IN_UTC = "time,load\n" + "".join(f"2024-03-31 0{hour}:00,1\n" for hour in range(4))
DAILY = "time,load\n" + "".join(f"2024-01-{day} 00:00,1\n" for day in range(13, 23))
CASES = {
    "a column's name is no option": ("import", TWO_LOADS, "column is --column."),
    "an example": ("import", TWO_ZONES, "where is --where (as in --where zone_id:1)."),
    "a warning": ("import", SPRING_IN_UTC, "stamps is --stamps, timezone is --file-timezone."),
    "weather beside load": ("import", "time,load,temperature\n2024-01-01 00:00,1,290\n", "unit is --weather-unit."),
    "a warning on weather": ("import", "time,load,TEMP\n2024-01-01 00:00,1,20\n", "unit is --weather-unit."),
    "the step": ("import", DAILY, "interval_minutes is --interval-minutes, readings is --readings."),
    "the step in a backtest": ("backtest", DAILY, "interval_minutes is --file-interval-minutes, readings"),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_message_closes_with_the_flags_for_its_options(tmp_path, case):
    command, content, hint = CASES[case]
    (tmp_path / "a.csv").write_text(content)
    assert f" On the command line, {hint}" in run(tmp_path, command, "a.csv", *NEW).stderr


@pytest.mark.slow
def test_the_flag_that_a_warning_names_mends_the_import(tmp_path):
    (tmp_path / "a.csv").write_text(SPRING_IN_UTC)
    assert "stored 3 load" in run(tmp_path, "import", "a.csv", *NEW).stdout
    again = run(tmp_path, "import", "a.csv", *NEW, "--file-timezone", "UTC")
    assert ("stored 4 load" in again.stdout, again.stderr) == (True, "")


@pytest.mark.slow
def test_a_wrong_value_is_refused_under_its_flag(tmp_path):
    (tmp_path / "a.csv").write_text(SPRING_IN_UTC)
    assert run(tmp_path, "import", "a.csv", "--file-timezone", "Mars").stderr.startswith("Error: --file-timezone: ")
    assert "Error: --retrain-days: " in run(tmp_path, "backtest", "a.csv", *NEW, "--retrain-days", "0").stderr


@pytest.mark.parametrize("message", ["No column states a unit.", "The file's 'time_column' and \"it's with scale\"."])
def test_plain_words_and_quoted_names_get_no_hint(message):
    assert option_hints.with_flags(message, option_hints.OF_LOAD) == message


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("import", option_hints.OF_LOAD),
        ("import", option_hints.OF_WEATHER),
        ("backtest", option_hints.OF_BACKTESTED_LOAD),
    ],
)
def test_each_flag_that_is_named_exists(command, named):
    parameters = typer.main.get_command(commands).commands[command].params
    assert set(named.values()) <= {flag for each in parameters for flag in each.opts}
