"""The roles and substations that a caller's key gives access to."""

from dataclasses import dataclass
from typing import Literal, get_args

from app.domain.errors import Forbidden

Role = Literal["read", "write", "admin"]
"""The roles in rising order. Each role may do everything that the roles before it may."""

Among = frozenset[str] | None
"""A set of substation ids, where None means all substations."""


@dataclass(frozen=True)
class Access:
    key_id: str
    role: Role = "admin"
    substations: Among = None

    def reaches(self, substation_id: str) -> bool:
        return self.substations is None or substation_id in self.substations

    def among(self, only: str | None) -> Among:
        """Returns the substations that the key may access, narrowed to `only` if that is given."""
        return frozenset(filter(self.reaches, [only])) if only else self.substations

    def check_role(self, needed: Role) -> None:
        if get_args(Role).index(self.role) < get_args(Role).index(needed):
            raise Forbidden(
                f"This request needs the role {needed}, but your key has the role {self.role}. Use a key with that "
                "role."
            )

    def check_substation(self, id: str) -> None:
        if not self.reaches(id):
            raise Forbidden(f"Your key does not give access to the substation {id!r:.80}. Use a key that does.")
