"""A substation: its settings, and what the service tracks about it."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from app.domain.errors import IsAGroup, UsesSharedWeather, listed
from app.domain.loan import Loan
from app.domain.substation_settings import (
    SubstationSettings,
    unit_factor,
)
from app.domain.time import (
    DAY,
    HOUR,
    MINUTE,
    Instant,
    floor_hour,
    floor_interval,
)

ROUNDING_HOURS = 1e-6
"""A countdown this close to zero has ended: minutes do not add up to whole hours exactly in floating point."""


@dataclass(frozen=True)
class WeatherStation:
    """The substation whose weather another one uses. It has no id or position here, so no message can reveal them."""

    key: int
    version: int
    """A counter that rises whenever its weather changes."""
    hours: int
    """The hours of past weather that it has ever had stored or changed."""
    fetched_at: Instant | None
    is_failing: bool
    """Whether the last attempt to fetch its weather failed."""


@dataclass(frozen=True)
class Substation:
    key: int
    """The database key. It is never reused, so work for a deleted substation cannot affect a new one with its id."""
    id: str
    settings: SubstationSettings
    load_start: Instant | None
    load_end: Instant | None
    inputs_version: int
    """A counter that rises whenever anything that a forecast depends on changes."""
    issued_origin: Instant
    issued_version: int
    """The `inputs_version` from which the newest stored forecast, that of `issued_origin`, was made."""
    hours_until_training: float
    """Counts down as history arrives or changes. At zero a training is due, without waiting for the night."""
    trainings: int
    """The number of trainings on the whole history that have ended, whether they succeeded or failed."""
    trained_at: Instant | None
    """When the last of those trainings began."""
    training_error: str | None
    weather_fetched_at: Instant | None
    weather_from: Instant | None
    weather_until: Instant | None
    """The span in which the fetched weather was last searched for gaps."""
    weather_backfill_at: Instant
    """When it is searched again."""
    weather_cell: str | None
    """The position that the fetched weather is for."""
    weather_error: str | None
    weather_failures: int
    """The number of consecutive failures to fetch weather."""
    weather_retry_at: Instant
    readings_version: int
    """A counter that rises with the readings of the running hour, which only forecasts under an hour depend on."""
    updated_origin: Instant
    updated_version: int
    """The `version` from which the newest stored forecast under an hour, that of `updated_origin`, was made."""
    loan: Loan | None = None
    """While it is new, this says what its newest stored forecast took from other substations."""
    members: tuple["Substation", ...] = ()
    station: WeatherStation | None = None

    def served_by(self, station: WeatherStation) -> Self:
        """Completes a substation that uses another's weather, whose changes count as changes of its own inputs."""
        return replace(
            self,
            station=station,
            inputs_version=self.inputs_version + station.version,
            hours_until_training=self.hours_until_training - station.hours,
        )

    @property
    def uses_shared_weather(self) -> bool:
        return self.station is not None

    @property
    def weather_key(self) -> int:
        """The key under which the weather that it uses is stored."""
        return self.station.key if self.station else self.key

    def check_own_weather(self, remedy: str) -> None:
        """The sentence `remedy` is completed with the station, which it does not name, since a key may not reach it."""
        if self.station:
            raise UsesSharedWeather(
                f"'{self.id}' has no weather of its own, because it uses another substation's. {remedy} the substation "
                "that its setting same_weather_as names, or clear that setting."
            )

    def holding(self, members: Sequence["Substation"]) -> Self:
        """Completes a group. Its load spans what all its members cover, and its versions rise with theirs."""
        starts, ends = [each.load_start or 0 for each in members], [each.load_end or 0 for each in members]
        start, end = (max(starts), min(ends)) if max(starts) < min(ends) else (None, None)
        return replace(
            self,
            members=tuple(members),
            load_start=start,
            load_end=end,
            inputs_version=self.inputs_version + sum(each.inputs_version for each in members),
            readings_version=self.readings_version + sum(each.readings_version for each in members),
        )

    @property
    def is_group(self) -> bool:
        return bool(self.settings.members)

    @property
    def makeup(self) -> str | None:
        """A fingerprint of the metered substations that a group adds up, however they are arranged within it."""
        keys = sorted(each.key for each in self.metered)
        return hashlib.blake2b(repr(keys).encode(), digest_size=8).hexdigest() if self.is_group else None

    @property
    def tree(self) -> Iterator["Substation"]:
        """Yields itself, and then its members at every level."""
        yield self
        for member in self.members:
            yield from member.tree

    @property
    def metered(self) -> list["Substation"]:
        """The substations whose load it is made of: a group's members at the lowest level, or else itself."""
        return [each for each in self.tree if not each.is_group]

    def factor_of(self, member: "Substation") -> float:
        """Returns what converts a member's load to this group's unit."""
        factor = unit_factor(member.settings.unit, self.settings.unit)
        assert factor, "a member's unit is checked when it is set"
        return factor

    def check_not_a_group(self, lacks: str, remedy: str) -> None:
        """Refuses what only a metered substation has. The sentence `remedy` is completed with "its members"."""
        if self.is_group:
            members = listed([f"'{id}'" for id in self.settings.members])
            raise IsAGroup(f"'{self.id}' is a group, so it has no {lacks} of its own. {remedy} its members: {members}.")

    @property
    def timezone(self) -> str:
        return self.settings.timezone

    @property
    def has_a_day_of_load(self) -> bool:
        return (self.load_end or 0) - (self.load_start or 0) >= DAY

    @property
    def has_unlearnt_history(self) -> bool:
        """Whether enough has changed to train at once, and not wait for the night."""
        return self.has_a_day_of_load and self.hours_until_training <= ROUNDING_HOURS

    def matches(self, search: str) -> bool:
        return any(search.strip().casefold() in text.casefold() for text in (self.id, self.settings.name or ""))

    def is_issued(self, origin: Instant) -> bool:
        """Whether the stored forecast from that origin was made from the current inputs."""
        return (self.issued_origin, self.issued_version) == (origin, self.inputs_version)

    @property
    def forecast_seconds(self) -> int:
        return self.settings.forecast_interval_minutes * MINUTE

    @property
    def version(self) -> int:
        return self.inputs_version + self.readings_version

    def running_interval(self, now: Instant) -> Instant:
        """The origin of its current forecast at its own step."""
        return floor_interval(now, self.timezone, self.forecast_seconds)

    def is_updated(self, origin: Instant) -> bool:
        """Whether the stored forecast under an hour from that origin was made from the current inputs and readings."""
        return (self.updated_origin, self.updated_version) == (origin, self.version)

    def is_up_to_date(self, now: Instant) -> bool:
        """Whether all that it gets unasked has been issued."""
        is_updated = self.forecast_seconds == HOUR or self.is_updated(self.running_interval(now))
        return is_updated and self.is_issued(floor_hour(now, self.timezone))
