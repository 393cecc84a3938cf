"""What an operator knows, and the data cannot tell."""

from dataclasses import dataclass
from typing import Literal

from app.domain.time import Instant

EventKind = Literal["holiday", "exclusion", "transfer"]


@dataclass(frozen=True)
class Event:
    id: str
    kind: EventKind
    start: Instant
    end: Instant | None
    """None for a transfer that lasts."""
    change: float | None
    """The load that a transfer adds, where the operator knows it."""
    note: str | None
    created_at: Instant
