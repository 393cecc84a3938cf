"""What a caller may do."""

from dataclasses import dataclass
from typing import Literal, get_args

from app.domain.errors import Forbidden

Role = Literal["read", "write", "admin"]
"""Each may do all that those before it may."""

Among = frozenset[str] | None
"""Ids of substations. None stands for all."""


@dataclass(frozen=True)
class Access:
    key_id: str
    role: Role = "admin"
    substations: Among = None

    def reaches(self, substation_id: str) -> bool:
        return self.substations is None or substation_id in self.substations

    def among(self, only: str | None) -> Among:
        """Those that it reaches, narrowed to one if one is named."""
        return frozenset(filter(self.reaches, [only])) if only else self.substations

    def check_role(self, needed: Role) -> None:
        if get_args(Role).index(self.role) < get_args(Role).index(needed):
            raise Forbidden(
                f"This needs a key with the role {needed}, and yours has the role {self.role}. Use another."
            )

    def check_substation(self, id: str) -> None:
        if not self.reaches(id):
            raise Forbidden(f"Your key is limited to other substations than {id!r:.80}. Use another.")
