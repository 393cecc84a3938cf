"""Changes of scale, filled gaps and unsigned export, as a model's timeline shows them."""

import numpy as np
import pytest

from app.domain.event import Event
from app.domain.readings import Readings
from app.domain.weather import NO_VERSIONS
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.load_faults.flags import Flag
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.timeline import CONTEXT_HOURS, TRAINING_HOURS
from app.forecasting.subhourly.peak_shapes import WithinHour
from app.services.forecasts.warnings import about_faulty_load
from tests.forecasting.inputs.load_faults import test_flags
from tests.support.load_faults import copied, lined, scaled, unsigned
from tests.support.series import HOUR, hours_before, local_hour, noise, rippled, steps_before, town, utc

NOW, WEEK = utc("2026-06-10 10:00"), 168
TIMES = hours_before(NOW, 27 * WEEK)
TOWN = town(TIMES).round(3)
SUNNY = np.exp(-0.5 * ((local_hour(TIMES) - 12) / 2.5) ** 2) * np.repeat(noise(TIMES[::24], 4) * 0.2 + 1, 24)
SOLAR_HOMES = (20 * TOWN - 330 * SUNNY).round(1)
QUARTERS = rippled(steps_before(NOW, 35)).round(2)


def stored(load, *events, seconds=HOUR):
    times, known = NOW - seconds * np.arange(len(load), 0, -1), np.isfinite(load)
    readings = Readings(times[known], np.full(known.sum(), seconds), load[known])
    return StoredData(Place("UTC"), int(times[0]), readings, NO_VERSIONS, events)


def timeline(load, *events, past=CONTEXT_HOURS, seconds=HOUR):
    return stored(load, *events, seconds=seconds).timeline(NOW, past, 24, replay=True)


def event(kind, hours):
    return Event("id", kind, int(TIMES[hours][0]), int(TIMES[hours][-1]) + HOUR, None, None, 0)


def is_mended(seen, truth, rel=1e-6):
    """Whether it holds the true load, except in the few hours at a change that are left out."""
    known = np.isfinite(seen.load)
    return (~known).sum() <= 4 and seen.load[known] == pytest.approx(truth[-len(known) :][known], rel=rel)


@pytest.mark.parametrize("factor", [1000, 0.1, 4, -1])
@pytest.mark.parametrize(
    "stretch",
    [slice(0, 14 * WEEK), slice(0, 30), slice(-900, -660), slice(-6 * WEEK, -WEEK), slice(-60, -50)],
    ids=["most of the history", "its first hours", "ten days", "most of the last weeks", "ten hours"],
)
def test_training_and_forecasts_both_see_a_past_stretch_at_the_right_scale(stretch, factor):
    load = scaled(TOWN, stretch, factor)
    history, context = timeline(load, past=TRAINING_HOURS), timeline(load)
    assert is_mended(history, TOWN)
    assert is_mended(context, TOWN)
    assert [each.factor for each in history.rescaling.stretches] == [pytest.approx(factor)]
    assert context.rescaling.change is None


@pytest.mark.parametrize("factor", [1000, 0.001, -1])
@pytest.mark.parametrize("hours", [2, 30, 5 * WEEK])
def test_a_feed_that_has_changed_is_kept_at_its_old_scale(hours, factor):
    seen = timeline(scaled(TOWN, slice(-hours, None), factor))
    assert (seen.rescaling.change.time, seen.rescaling.change.factor) == (TIMES[-hours], factor)
    assert is_mended(seen, TOWN)


def test_a_new_scale_takes_over_after_six_weeks_and_stays_in_doubt_until_twelve():
    for weeks, in_doubt in (7, True), (13, False):
        seen = timeline(scaled(TOWN, slice(-weeks * WEEK, None), 1000), past=TRAINING_HOURS)
        assert is_mended(seen, 1000 * TOWN)
        assert bool(seen.rescaling.change) == in_doubt


def test_a_fourfold_rise_may_be_real_and_is_reported_but_not_hidden():
    load = scaled(TOWN, slice(-30, None), 4)
    assert timeline(load).rescaling.change.factor == 4
    assert is_mended(timeline(load), load)


@pytest.mark.parametrize("factor", [1000, 0.001, -1])
def test_a_change_is_found_in_load_that_crosses_zero(factor):
    assert timeline(scaled(SOLAR_HOMES, slice(-100, None), factor)).rescaling.change.factor == factor


def test_a_change_within_an_hour_spoils_neither_that_hour_nor_the_intervals():
    data = stored(scaled(QUARTERS, slice(-4 * 100 - 2, None), 1000), seconds=900)
    seen = data.timeline(NOW, CONTEXT_HOURS, 24, replay=True)
    assert is_mended(seen, QUARTERS.reshape(-1, 4).mean(axis=1))
    assert seen.fine.values[-1] == pytest.approx(QUARTERS[-4:])
    assert np.abs(WithinHour.of(data.readings, seen, 900).days).max() < 3


def test_rescaled_hours_are_flagged_and_not_scored_but_keep_their_readings():
    load = scaled(TOWN, slice(0, 16 * WEEK), 1000)
    sent, flags = stored(load).flagged_load(int(TIMES[0]), WEEK)
    assert sent == pytest.approx(load[:WEEK])
    assert set(flags) == {Flag.SCALE_CHANGE}
    assert np.isnan(stored(load).trusted_load(int(TIMES[8 * WEEK]), WEEK)).all()


@pytest.mark.parametrize(("kind", "factor"), [("holiday", 0.2), ("transfer", 5)])
def test_what_an_event_explains_is_no_change_of_scale(kind, factor):
    load = scaled(TOWN, hours := slice(-300, -60), factor)
    assert timeline(load).rescaling.stretches
    assert not timeline(load, event(kind, hours)).rescaling.stretches


@pytest.mark.parametrize("offset", [0, 0.01])
def test_a_dead_meters_jitter_is_no_change_of_scale(offset):
    load = np.r_[TOWN[:-60], offset + 0.002 * noise(TIMES[-60:], seed=5)]
    assert timeline(load).rescaling.change is None
    assert timeline(load).flags[-1] == Flag.FLATLINE


def test_the_remnant_of_load_in_an_outage_is_no_change_of_scale():
    seen = timeline(scaled(TOWN, slice(-10, None), 0.004))
    assert (seen.rescaling.change, seen.flags[-1]) == (None, Flag.OUTAGE)


FILLS = {
    "a line": lambda load, stretch, _: lined(load, stretch, decimals=2),
    "last week": lambda load, stretch, per_hour: copied(load, stretch, WEEK * per_hour),
}


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("load", [TOWN.round(2), QUARTERS], ids=["hourly", "quarters"])
@pytest.mark.parametrize(("first", "hours"), [(-66, 66), (-200, 20)])
def test_a_fill_is_the_gap_that_it_closed(fill, load, first, hours):
    per_hour = 4 if load is QUARTERS else 1
    stretch = slice(first * per_hour, (first + hours) * per_hour or None)
    seen = timeline(FILLS[fill](load, stretch, per_hour), seconds=HOUR // per_hour)
    flagged = np.flatnonzero(seen.flags) - CONTEXT_HOURS
    assert set(seen.flags[flagged]) == {Flag.FILLED}
    assert set(range(first + 1, first + hours - 1)) <= set(flagged) <= set(range(first - 2, first + hours + 2))
    assert np.isnan(seen.load[-1]) == (first + hours == 0)


def test_a_copy_of_yesterday_is_used_with_a_warning():
    seen = timeline(copied(TOWN.round(2), slice(-66, None), 24))
    (warning,) = about_faulty_load(seen)
    assert (warning.code, seen.silent_hours) == ("filled", 0)
    assert "66 hours" in warning.message


def test_weeks_of_copies_are_not_taken_for_load_that_always_repeats():
    assert timeline(copied(TOWN, slice(-6 * WEEK, None), WEEK)).silent_hours == 3 * WEEK
    assert timeline(lined(TOWN, slice(-5 * WEEK, None))).known_hours <= 1


@pytest.mark.parametrize("ceiling", [6553.6, 65536, 2**32 / 10, 9000])
@pytest.mark.parametrize("stretch", [slice(None), slice(-100, None)], ids=["always", "lately"])
def test_unsigned_export_is_flagged_though_it_recurs_daily(ceiling, stretch):
    load = unsigned(SOLAR_HOMES, stretch, ceiling)
    for seen in timeline(load), timeline(load, past=TRAINING_HOURS):
        assert ((seen.flags == Flag.UNSIGNED) == (load != SOLAR_HOMES)[-len(seen.flags) :]).all()


def test_an_hour_in_which_only_some_readings_wrapped_is_flagged_too():
    load = np.interp(np.arange(4 * 700) / 4, np.arange(700), SOLAR_HOMES[-700:]) + noise(900 * np.arange(2800))
    seen = timeline(unsigned(load, slice(None)), seconds=900)
    assert ((seen.flags == Flag.UNSIGNED) == (load < 0).reshape(-1, 4).any(axis=1)[-CONTEXT_HOURS:]).all()


SOUND = test_flags.HEALTHY | {
    "a plant that runs at 650 by day": np.where(local_hour(TIMES) // 8 == 1, 650, 20) + 2 * noise(TIMES),
    "a plant that idles at weekends": TOWN * np.where((TIMES // 86400 + 3) % 7 >= 5, 0.2, 1),
    "a profile without noise": town(TIMES, scatter=0),
}


@pytest.mark.parametrize("name", SOUND)
def test_none_of_these_faults_is_found_at(name):
    seen = timeline(SOUND[name], past=TRAINING_HOURS)
    assert not seen.rescaling.stretches
    assert not seen.rescaling.change
    assert not np.isin(seen.flags, [Flag.FILLED, Flag.UNSIGNED]).any()


@pytest.mark.parametrize(
    "load",
    [
        scaled(TOWN, slice(-30, -29), 50),
        scaled(TOWN, slice(-40, -20), 0),
        scaled(TOWN, slice(-40, -20), 1000),
        lined(TOWN, slice(-40, -20)),
        unsigned(SOLAR_HOMES, slice(-40, -20)),
    ],
    ids=["spike", "outage", "scale_change", "filled", "unsigned"],
)
def test_trusted_hours_are_used_as_sent(load):
    assert stored(load).flagged_load(int(TIMES[-700]), 700)[1].any()
    seen = timeline(load, event("trusted", slice(-42, -18)))
    assert not seen.flags.any()
    assert seen.load == pytest.approx(load[-CONTEXT_HOURS:])


def test_a_trusted_hour_keeps_each_of_its_readings():
    load = scaled(QUARTERS, slice(-6, -5), 3)
    assert timeline(load, seconds=900).flags[-2] == Flag.SPIKE
    assert timeline(load, event("trusted", slice(-2, -1)), seconds=900).fine.values[-2] == pytest.approx(load[-8:-4])


def test_a_gentle_line_is_found_even_if_it_fills_most_of_the_weeks_in_view():
    load = town(TIMES[-CONTEXT_HOURS:]).round(5)
    load[-1] = load[-601] + 0.5
    assert (timeline(lined(load, slice(-600, None))).flags[-598:] == Flag.FILLED).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_factorys_own_breaks_do_not_hide_a_change_of_scale(seed):
    rng = np.random.default_rng(seed)
    is_idle = np.repeat(rng.random(CONTEXT_HOURS // 6) < 0.25, 6)
    sound = np.where(is_idle, 27, 85) + rng.normal(0, 1, CONTEXT_HOURS)
    assert not timeline(sound).rescaling.stretches
    assert timeline(scaled(sound, slice(-230, None), 10)).rescaling.stretches[-1].factor == 10
