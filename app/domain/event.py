"""Events that an operator declares, because the readings alone cannot reveal them."""

from dataclasses import dataclass
from typing import Literal

from app.domain.time import Instant

EventKind = Literal["holiday", "workday", "exclusion", "trusted", "transfer"]
MEANINGS = (
    "A holiday is forecast like a public holiday, and a workday like a working day. Models ignore the load during an "
    "exclusion. Trusted load is right as it was sent, so it is never flagged or corrected. A transfer is a step in the "
    "load, as when a feeder is moved to or from the substation."
)


@dataclass(frozen=True)
class Event:
    id: str
    kind: EventKind
    start: Instant
    end: Instant | None
    """The end of the event, or None for a permanent transfer."""
    change: float | None
    """The load that a transfer adds, where the operator knows it."""
    note: str | None
    created_at: Instant
    copy_of: str | None = None
    """The id of the event that it follows from: one of a group, or the transfer that takes load from here."""
