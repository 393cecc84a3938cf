"""The roles and substations that a caller's key gives access to."""

from dataclasses import dataclass
from typing import Literal, get_args

from app.domain.errors import Forbidden

Role = Literal["read", "write", "admin"]
"""The roles in rising order. Each role may do everything that the roles before it may."""

Among = frozenset[str] | None
"""A set of substation ids, where None means all substations."""


def reaches(among: Among, substation_id: str) -> bool:
    return among is None or substation_id in among


def narrowed(among: Among, only: str | None) -> Among:
    """Narrows a set of substations to `only`, if that is given."""
    return frozenset([only] if reaches(among, only) else []) if only else among


@dataclass(frozen=True)
class Access:
    key_id: str
    role: Role = "admin"
    substations: Among = None
    withheld: frozenset[str] = frozenset()
    """The groups that the key lists without all their members. Their sums would reveal the others' load."""

    def reaches(self, substation_id: str) -> bool:
        return reaches(self.substations, substation_id)

    def check_role(self, needed: Role) -> None:
        if get_args(Role).index(self.role) < get_args(Role).index(needed):
            raise Forbidden(
                f"This request needs the role {needed}, but your key has the role {self.role}. Use a key with that "
                "role."
            )

    def check_substation(self, id: str) -> None:
        if id in self.withheld:
            raise Forbidden(
                f"Your key lists the group '{id}', but not all its members, whose load the group would reveal. Use a "
                "key that lists them too."
            )
        if not self.reaches(id):
            raise Forbidden(f"Your key does not give access to the substation {id!r:.80}. Use a key that does.")
