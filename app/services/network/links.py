"""Checks the settings that tie substations together: `members` and `same_weather_as`."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from app.domain.access import Among, reaches
from app.domain.errors import InvalidRequest, SubstationInUse, listed
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationSettings, unit_factor
from app.domain.time import hour_phase
from app.store import links, substations

MOST_LEVELS = 16
"""Groups may lie within each other this deep, which is far more than any network has voltage levels."""


def faults(connection: sa.Connection, changed: Mapping[str, SubstationSettings], among: Among) -> dict[str, str]:
    """Says, by id, what would be wrong if all these settings were stored. Call it after `store.links.lock`.

    The settings may name each other. No message names a substation outside `among`, or says whether one exists.
    """
    network, found = _Network.around(connection, changed, among), {}
    for id in changed:
        if fault := next(network.faults_of(id), None):
            found[id] = fault
    return found


def check_links(connection: sa.Connection, id: str, settings: SubstationSettings, among: Among) -> None:
    if fault := faults(connection, {id: settings}, among).get(id):
        raise InvalidRequest(fault)


def with_hidden_link(old: SubstationSettings | None, new: SubstationSettings, among: Among) -> SubstationSettings:
    """Keeps a `same_weather_as` that the key cannot see, unless the key names another that it can.

    A key that names the hidden substation is refused as for any other beyond its reach, so it cannot guess the id.
    """
    if new.same_weather_as and not reaches(among, new.same_weather_as):
        raise InvalidRequest(_beyond_reach("same_weather_as", new.same_weather_as))
    if old is None or new.same_weather_as or old.seen_by(among).same_weather_as == old.same_weather_as:
        return new
    if new.weather_source:
        raise InvalidRequest(
            "weather_source: this substation uses the weather of one that your key does not reach. Clear its "
            "same_weather_as with a wider key first."
        )
    return new.model_copy(update={"same_weather_as": old.same_weather_as})


def _beyond_reach(setting: str, id: str) -> str:
    return f"{setting}: your key does not give access to the substation '{id}'. Use a key that does."


def check_unnamed(connection: sa.Connection, id: str, among: Among) -> None:
    """Refuses to delete a substation that a group holds, or whose weather another one uses."""
    if groups := links.naming(connection, "member", [id]).get(id):
        raise SubstationInUse(
            f"'{id}' is a member of {_named(groups, among)}. Take it out of `members` there, and then delete it."
        )
    if users := links.naming(connection, "weather", [id]).get(id):
        raise SubstationInUse(
            f"The weather of '{id}' is also used by {_named(users, among)}. Change `same_weather_as` there, and then "
            "delete it."
        )


def _named(ids: Collection[str], among: Among) -> str:
    known = [f"'{id}'" for id in ids if reaches(among, id)]
    return listed(known + ["a substation that your key does not reach"] * (len(known) < len(ids)))


@dataclass(frozen=True)
class _Network:
    """The changed substations and all that are tied to them, as they would be after the change."""

    stored: dict[str, Substation]
    settings: dict[str, SubstationSettings]
    groups_of: dict[str, list[str]]
    weather_users: dict[str, list[str]]
    among: Among
    group_faults: dict[str, str | None]
    """Each group is checked once, however many of its members change."""

    @classmethod
    def around(cls, connection: sa.Connection, changed: Mapping[str, SubstationSettings], among: Among) -> "_Network":
        groups_of: dict[str, list[str]] = {}
        above = set(changed)
        while above:
            holding = links.naming(connection, "member", above)
            groups_of |= {id: holding.get(id, []) for id in above}
            above = {group for groups in holding.values() for group in groups} - groups_of.keys()
        named = {id for each in changed.values() for id in (*each.members, each.same_weather_as) if id}
        found = substations.page(connection, among=frozenset(named | groups_of.keys()))
        stored = {each.id: each for top in found for each in top.tree}
        settings = {id: each.settings for id, each in stored.items()} | dict(changed)
        users = links.naming(connection, "weather", changed.keys())
        return cls(stored, settings, groups_of, users, among, {})

    def faults_of(self, id: str) -> Iterator[str]:
        own, stored = self.settings[id], self.stored.get(id)
        yield from self._unknown(id)
        if own.members and stored and not stored.is_group and stored.load_end is not None:
            yield f"members: '{id}' holds load of its own, and a group has none. Delete its load, or use a new id."
        yield from self._about_weather(id)
        if fault := self._group_fault(id):
            yield f"members: {fault}"
        for group in self._above(id) if stored and _part_in_groups(stored.settings) != _part_in_groups(own) else ():
            if (fault := self._group_fault(group)) and reaches(self.among, group):
                yield fault
            elif fault:
                yield f"'{id}' is in a group that your key does not reach, and would no longer fit it. Use a wider key."

    def _unknown(self, id: str) -> Iterator[str]:
        own, stored = self.settings[id], self.stored.get(id)
        named = [("members", member) for member in own.members]
        if own.same_weather_as and not (stored and stored.settings.same_weather_as == own.same_weather_as):
            named.append(("same_weather_as", own.same_weather_as))
        for setting, other in named:
            if not reaches(self.among, other):
                yield _beyond_reach(setting, other)
            elif other not in self.settings:
                yield f"{setting}: there is no substation '{other}'. Correct the id, or create that substation first."

    def _about_weather(self, id: str) -> Iterator[str]:
        if not (source := self.settings[id].same_weather_as):
            return
        if source == id:
            yield f"same_weather_as: '{id}' names itself. Name another substation, or leave the setting out."
        elif source in self.settings and (station := self.settings[source].same_weather_as):
            yield (
                f"same_weather_as: '{source}' has no weather of its own, because it uses that of "
                f"{_named([station], self.among)}. Name the substation that holds the weather."
            )
        elif users := [user for user in self.weather_users.get(id, ()) if self._uses_weather_of(user, id)]:
            yield (
                f"same_weather_as: the weather of '{id}' is used by {_named(users, self.among)}, so it must keep its "
                "own. Change that setting there first."
            )

    def _uses_weather_of(self, user: str, source: str) -> bool:
        return user not in self.settings or self.settings[user].same_weather_as == source

    def _above(self, id: str) -> list[str]:
        """Returns the stored groups that hold a substation, directly or through other groups."""
        return list(dict.fromkeys(each for group in self.groups_of[id] for each in (group, *self._above(group))))

    def _group_fault(self, group: str) -> str | None:
        if group not in self.group_faults:
            self.group_faults[group] = next(self._walk([group], self.settings[group].members, {}), None)
        return self.group_faults[group]

    def _walk(self, path: list[str], members: Iterable[str], holders: dict[str, str]) -> Iterator[str]:
        """Goes down from the group `path[0]`. `holders` says through which group each member has been reached."""
        top, holder = path[0], path[-1]
        for member in filter(self.settings.__contains__, members):
            if member in path:
                through = path[path.index(member) + 1 :]
                way = f", through {_named(through, self.among)}" if through else ""
                yield f"the group '{member}' would hold itself{way}. Take it out of the members of '{holder}'."
            elif member in holders:
                ways = "" if holders[member] == holder else f", through '{holders[member]}' and through '{holder}'"
                yield f"the group '{top}' would count '{member}' twice{ways}. Name it only once."
            elif len(path) > MOST_LEVELS:
                yield f"the group '{top}' would be more than {MOST_LEVELS} levels deep. Leave some levels out."
            else:
                holders[member] = holder
                yield from _mismatches(holder, self.settings[holder], member, self.settings[member])
                yield from self._walk([*path, member], self.settings[member].members, holders)


def _part_in_groups(settings: SubstationSettings) -> tuple[object, ...]:
    return settings.unit, settings.timezone, settings.members


def _mismatches(group: str, whole: SubstationSettings, member: str, part: SubstationSettings) -> Iterator[str]:
    if unit_factor(part.unit, whole.unit) is None:
        yield (
            f"the unit of '{member}', {part.unit}, cannot be converted to that of the group '{group}', {whole.unit}. "
            "A group can mix only kW with MW, or kVA with MVA."
        )
    if hour_phase(part.timezone) != hour_phase(whole.timezone):
        yield (
            f"the hours of '{member}', in {part.timezone}, do not line up with those of the group '{group}', in "
            f"{whole.timezone}. Their time zones must differ by whole hours."
        )
