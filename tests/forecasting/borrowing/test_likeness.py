"""How likely lenders are ranked."""

import numpy as np

from app.forecasting.borrowing.likeness import Profile, scores
from tests.support.series import hours_from, timeline_of, town, utc

TIMES = hours_from(utc("2026-06-01"), 7 * 24)
PLYMOUTH, EXETER, ABERDEEN = (50.37, -4.14), (50.72, -3.53), (57.15, -2.09)


def profile(load, position):
    return Profile.of(timeline_of(TIMES, load), position)


def test_a_like_shape_comes_first_whatever_its_size_and_then_a_near_place():
    load = town(TIMES)
    others = [profile(1000 * load - 9000, EXETER), profile(load, ABERDEEN), profile(np.roll(load, 6), PLYMOUTH)]
    near, far, unlike = scores(timeline_of(TIMES[:72], load[:72]), PLYMOUTH, others)
    assert near > far > unlike + 0.5


def test_near_places_have_near_keys():
    home, near, far = (profile(town(TIMES), each).place_key for each in (PLYMOUTH, EXETER, ABERDEEN))
    assert abs(near - home) < abs(far - home)
