"""Limits each key's request rate with a token bucket. The buckets are in memory, so each process counts separately."""

import math

from app.domain.errors import RateLimited
from app.domain.time import MINUTE

ROUNDING_SECONDS = 1e-3
"""Keeps floating-point error from refusing the last request that a key is allowed."""


class RateLimit:
    def __init__(self, a_minute: int) -> None:
        self._a_minute = a_minute
        self._full_at: dict[str, float] = {}

    def count(self, key_id: str, now: float) -> None:
        """Counts a request, or raises RateLimited if the key has used up its allowance. Refusals are not counted."""
        full_at = max(self._full_at.get(key_id, now), now) + MINUTE / self._a_minute
        if (too_early := full_at - now - MINUTE) > ROUNDING_SECONDS:
            seconds = math.ceil(too_early)
            raise RateLimited(f"A key may send {self._a_minute} requests a minute. Try again in {seconds} s.", seconds)
        self._full_at[key_id] = full_at
