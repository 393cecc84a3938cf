"""Work that runs in the background."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from app.domain.time import Instant

JobKind = Literal["forecast", "training", "backtest", "weather"]
JOB_KINDS: tuple[JobKind, ...] = get_args(JobKind)
JobStatus = Literal["queued", "running", "succeeded", "failed"]

CANCELLED = "cancelled"
"""The error code of a job that a user cancelled."""


@dataclass(frozen=True)
class Job:
    key: int
    id: str
    kind: JobKind
    substation_key: int
    substation_id: str
    occasion: str | None
    """The occasion for which the scheduler queued the job, or None if a user requested it."""
    request: dict[str, Any]
    status: JobStatus
    attempts: int
    created_at: Instant
    started_at: Instant | None
    finished_at: Instant | None
    progress: float | None
    error: dict[str, str] | None
    result: dict[str, Any] | None
    cancelled: bool

    @property
    def scheduled(self) -> bool:
        return self.occasion is not None

    @property
    def finished(self) -> bool:
        return self.status in ("succeeded", "failed")
