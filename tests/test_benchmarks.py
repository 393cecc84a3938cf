"""The benchmarks, run on a reader's own files as docs/benchmarks.md writes them."""

import gzip
import re
import runpy
import subprocess
import sys
from argparse import Namespace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from benchmarks import backtests, fleet_accuracy, live_weather, running, update_cost
from benchmarks.running import clocked_service
from benchmarks.series import Series, read_back
from tests.support.processes import ROOT, environment
from tests.support.series import (
    DAY,
    HOUR,
    air_conditioned,
    csv_of,
    hours_before,
    hours_from,
    rippled,
    stamp,
    steps_before,
    temperature,
    town,
    utc,
)

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs" / "benchmarks.md").read_text()
END = utc("2026-06-10 00:00")


def as_written(command):
    """The module and the arguments of the page's first command that starts like this."""
    return re.search(rf"(?m)^python -m (benchmarks\.{command} .*)", PAGE)[1].split()


@pytest.fixture
def printed_by(tmp_path, monkeypatch, capsys):
    """Runs a command and its service in this process, since starting others takes longer than a small benchmark."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "scratch_service", clocked_service)

    def run(command, *more):
        monkeypatch.setattr(sys, "argv", [*as_written(command), *more])
        runpy.run_path(ROOT / f"{sys.argv[0].replace('.', '/')}.py", run_name="__main__")
        return capsys.readouterr().out

    return run


def rows_of(printed):
    header, *lines = printed.splitlines()
    rows = (line.rsplit(maxsplit=len(header.split())) for line in lines)
    return {name: dict(zip(header.split(), map(float, cells), strict=True)) for name, *cells in rows}


def local_export(days):
    """Half-hours in kW, in local time, with decimal commas, and with a night missing near the end."""
    times = [hour + half for hour in hours_before(END, 24 * days).tolist() for half in (0, 1800)]
    del times[-200:-180]
    stamps = (f"{datetime.fromtimestamp(time, ZoneInfo('Europe/London')):%d/%m/%Y %H:%M}" for time in times)
    rows = (f"{stamp};{1000 * load:.1f}" for stamp, load in zip(stamps, town(times, "Europe/London"), strict=True))
    return "\n".join(["Time;Load (kW)", *rows]).replace(".", ",")


def test_setting_up_is_measured_on_a_fleet_with_groups_and_shared_weather(printed_by):
    name, *figures = printed_by("setting_up", "--substations", "40").splitlines()[1].split()
    assert (name, len(figures), min(map(float, figures)) > 0) == ("SQLite", 7, True)


def test_the_search_for_lenders_is_timed_in_fleets_of_each_size(printed_by):
    rows = rows_of(printed_by("lender_search", "--substations", "10", "300"))
    assert (rows["10"]["ratio"], rows["10"]["score_found"]) == (1, rows["10"]["score_best"])
    assert rows["300"]["score_found"] > rows["10"]["score_found"]


def test_a_newcomer_is_scored_with_its_neighbours_and_without(tmp_path, printed_by):
    (tmp_path / "series").mkdir()
    times = hours_before(utc("2022-06-10"), 24 * 31)
    for name, size in (("new", 1), ("old", 3)):
        (tmp_path / "series" / f"{name}.csv").write_bytes(csv_of(times, load=size * air_conditioned(times)))
    (tmp_path / "sites.csv").write_text("name,timezone\nnew,UTC\nold,UTC\n")
    row = rows_of(printed_by("newcomers", "--newcomers", "1", "--origins", "1", "--days", "3"))["3 days"]
    assert len({row["borrowing/mature"], row["alone/mature"], row["naive/mature"]}) == 3
    assert row["borrowing_held"] > 0.8


def test_false_alarms_are_counted_by_flag(tmp_path, printed_by):
    times = hours_before(END, 40 * 24)
    (tmp_path / "load.csv").write_bytes(csv_of(times, load=town(times) * np.where(times < END - 10 * DAY, 1, 1000)))
    rates = rows_of(printed_by("false_alarms"))["load"]
    assert (rates["filled_percent"], rates["unsigned_percent"]) == (0, 0)
    assert rates["scale_change_percent"] == pytest.approx(25, abs=0.3)
    assert rates["warned_percent"] == pytest.approx(100 * 10 / 26, abs=8)


def test_invented_drivers_are_scored_against_none(tmp_path, printed_by):
    times = hours_before(END, 30 * 24)
    (tmp_path / "load.csv").write_bytes(csv_of(times, load=town(times)))
    scores = rows_of(printed_by("drivers load.csv"))["load"]
    assert scores["useless/none"] == pytest.approx(1, abs=0.01)
    assert scores["told/untold"] < 0.7


def test_one_export_is_scored_against_seasonal_naive(tmp_path):
    (tmp_path / "load.csv").write_text(local_export(days=30))
    command, env = [sys.executable, "-m", *as_written("accuracy load.csv")], environment() | {"PYTHONPATH": str(ROOT)}
    scores = rows_of(subprocess.check_output(command, cwd=tmp_path, env=env, text=True))["load"]
    assert 0.3 < scores["mae_all/naive"] < 1
    assert scores["held_all"] > 0.85


def test_a_folder_is_scored_against_the_peers_that_its_sites_file_lists(tmp_path, printed_by):
    (tmp_path / "series").mkdir()
    times, scatter = hours_before(END, 24 * 30), 0.015
    for name in ("north", "south"):
        (tmp_path / "series" / f"{name}.csv").write_bytes(csv_of(times, load=town(times, scatter=scatter)))
    (tmp_path / "sites.csv").write_text(
        "name,timezone,openstef_mae_1,openstef_mae_24,openstef_winkler_24,lightgbm_mae_1,lightgbm_mae_all\n"
        "north,UTC,1,1,1,1,1\nsouth,UTC,4,4,4,4,4\n"
    )
    ratios = {name: row["mae_all/lightgbm"] for name, row in rows_of(printed_by("accuracy series")).items()}
    noise = 0.8 * scatter * town(times).mean()  # the mean absolute value of a normal is 0.8 of its deviation
    assert noise * 0.8 < ratios["north"] < noise * 2
    assert [ratios["south"], ratios["geometric mean"]] == pytest.approx(
        [ratios["north"] / 4, ratios["north"] / 2], abs=0.002
    )


def test_too_short_a_history_is_refused_with_the_days_that_it_needs(tmp_path, printed_by):
    (tmp_path / "load.csv").write_text(local_export(days=20))
    with pytest.raises(SystemExit) as refusal:
        printed_by("accuracy load.csv")
    assert refusal.value.code == "load has 20 days of load, and this benchmark needs at least 30. Use a longer export."


def test_a_column_of_a_packed_file_is_scored_at_the_meters_step(tmp_path, printed_by):
    (tmp_path / "series").mkdir()
    times = steps_before(END, 30, minutes=30)
    (tmp_path / "series" / "all.csv.gz").write_bytes(
        gzip.compress(csv_of(times, north=town(times), south=rippled(times)))
    )
    (tmp_path / "sites.csv").write_text("name,load_file,lightgbm_next\nsouth,all.csv.gz,2\n")
    (scores,) = rows_of(printed_by("subhourly series")).values()
    assert scores["next/flat"] < 0.7
    assert 0.02 < 2 * scores["next/lightgbm"] < 0.15  # the load wanders by about 0.08 in half an hour
    assert scores["held_next"] > 0.85


def weather_forecasts(days):
    """A week from each midnight, and each exactly right."""
    weeks = (hours_from(END - day * DAY, 168) for day in range(days, 0, -1))
    rows = [
        (stamp(week[0]), stamp(time), value)
        for week in weeks
        for time, value in zip(week, temperature(week), strict=True)
    ]
    return pd.DataFrame(rows, columns=["issued_at", "timestamp", "temperature"])


def test_live_forecasts_are_scored_on_the_weather_forecasts_of_a_file(tmp_path, printed_by):
    times = hours_before(END, 24 * 30)
    (tmp_path / "load.csv").write_bytes(csv_of(times, load=air_conditioned(times, "America/New_York")))
    (tmp_path / "observed.csv").write_bytes(csv_of(times, temperature=temperature(times)))
    weather_forecasts(days=12).to_csv(tmp_path / "forecasts.csv", index=False)
    scores = rows_of(printed_by("live_weather load.csv", "--origins", "2"))
    assert list(scores) == ["1 h", "1-24 h", "days 2-3", "days 4-7"]
    assert 1 < scores["days 2-3"]["mape"] < 6  # the load has 1.5% of noise, and the weather moves it by up to 60%


def hourly_series(times, load, zone="UTC"):
    frame = pd.DataFrame({"timestamp": map(stamp, times), "load": load})
    return Series("town", {"timezone": zone}, frame, frame)


@pytest.mark.parametrize(("kept_days", "versions"), [("forever", 7), (7, 3)])
def test_a_live_run_holds_only_the_weather_forecasts_that_a_service_would(tmp_path, kept_days, versions):
    weather_forecasts(days=24).to_csv(file := tmp_path / "forecasts.csv", index=False)
    times, origin, old_hour = hours_before(END, 24 * 18), END - 7 * DAY, END - 16 * DAY
    with clocked_service(keep_weather_version_days=kept_days) as api:
        series, issues = hourly_series(times, town(times)), live_weather.read_issues(file, bias=1.5)
        list(live_weather.live(api, series, issues, np.searchsorted(times, [origin])))
        stored = read_back(api.create(), "/weather", raw=True)
    assert stored.issued_at.max() == stamp(origin)
    assert stored.temperature[stamp(old_hour)].tolist() == pytest.approx(
        [temperature(old_hour) + 1.5] * versions, abs=1e-3
    )


def test_last_weeks_load_is_taken_at_the_same_local_time_from_before_the_origin(api):
    times = hours_before(utc("2026-04-12 00:00"), 24 * 35)
    days = [datetime.fromtimestamp(time, ZoneInfo("Europe/London")).toordinal() for time in times.tolist()]
    series = hourly_series(
        times, town(times, "Europe/London", scatter=0) + 0.01 * (np.array(days) - days[0]), "Europe/London"
    )
    series.send(site := api.create(timezone="Europe/London"), slice(None))
    first, *_ = backtests.last_weeks_errors(site, series, slice(24 * 18, len(times) - 1), 60)
    assert first[:167] == pytest.approx(0.07, abs=1e-3)  # the clocks go forward in this week
    assert first[167:335] == pytest.approx(0.14, abs=1e-3)


def test_a_year_of_daily_forecasts_is_scored_by_span_unless_the_series_is_too_short(api, capsys):
    times = hours_before(END, 24 * 39)
    series, asked = hourly_series(times, town(times)), {"retrain_days": 14, "interval_minutes": 60}
    scores = backtests.year(api.create(), series, Namespace(days=10, **asked))
    for span in backtests.SPANS:
        assert 0.6 < scores[f"mae_{span}/last_week"] < 1  # last week's noise adds to this week's, so 0.71 is perfect
        assert scores[f"held_{span}"] > 0.85
    assert backtests.year(api.create(), series, Namespace(days=11, **asked)) is None
    assert capsys.readouterr().err == "town is left out, because it needs 40 days of load.\n"


def test_updates_are_timed_beside_hourly_forecasts_and_each_is_a_new_one():
    with clocked_service() as api:
        seconds = update_cost.timings(api, days=2, hours=2, with_weather=True)
        issued = api.get("/v1/substations/every-15/forecasts?interval_minutes=15&hours=1").json()["forecasts"]
    assert [len(seconds[way, 15, False]) for way in ("as_the_scheduler", "over_http")] == [3, 3]
    assert [utc(each["origin"]) - update_cost.START for each in issued] == list(range(900, 3 * HOUR, 900))


def test_a_group_of_twins_is_as_accurate_as_their_sum(tmp_path, printed_by):
    (tmp_path / "series").mkdir()
    times = hours_before(END, 24 * 30)
    for name in ("north", "south"):
        (tmp_path / "series" / f"{name}.csv").write_bytes(csv_of(times, load=town(times)))
    scores = rows_of(printed_by("groups series", "--days", "3"))
    assert scores["group"]["mae_1-24h"] == pytest.approx(scores["sum"]["mae_1-24h"], rel=0.02)


def test_scoring_a_fleet_is_timed_beside_decoding_its_forecasts(monkeypatch):
    monkeypatch.setattr(fleet_accuracy, "SCORED_HOURS", 3)
    assert list(fleet_accuracy.measure(2)) == ["decoding the forecasts", "first request", "next request"]
