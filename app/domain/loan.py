"""What a new substation's stored forecast took from other substations. No answer ever shows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from app.domain.time import Instant


@dataclass(frozen=True)
class Loan:
    """A borrower compares this with the fleet to see that it is outdated, so a lender never writes to its borrowers."""

    made_at: Instant
    versions: dict[int, int]
    """The `inputs_version` of each substation that was tried as a lender, by its key."""
    last_offer: int
    """It rises whenever any substation is trained and may lend, which may give a better lender or a first one."""

    @classmethod
    def from_json(cls, stored: Any) -> Self | None:
        """A damaged one is read as none, and is replaced with the next hour's forecast."""
        try:
            return cls(int(stored["made_at"]), dict(stored["versions"]), stored["last_offer"]) if stored else None
        except (TypeError, ValueError, LookupError):
            return None

    def to_json(self) -> dict[str, Any]:
        return {"made_at": self.made_at, "versions": list(self.versions.items()), "last_offer": self.last_offer}

    def is_outdated(self, versions: Mapping[int, int], last_offer: int) -> bool:
        return last_offer != self.last_offer or any(versions.get(key) != seen for key, seen in self.versions.items())
