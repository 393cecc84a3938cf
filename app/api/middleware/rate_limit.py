"""A token bucket for each key. It lives in the process, so each replica counts for itself."""

import math

from app.domain.errors import RateLimited
from app.domain.time import MINUTE


class RateLimit:
    def __init__(self, a_minute: int) -> None:
        self._a_minute = a_minute
        self._full_at: dict[str, float] = {}

    def count(self, key_id: str, now: float) -> None:
        """Raises RateLimited where the key has used up its requests. A refused one does not count."""
        full_at = max(self._full_at.get(key_id, now), now) + MINUTE / self._a_minute
        if (too_early := full_at - now - MINUTE) > 1e-3:
            seconds = math.ceil(too_early)
            raise RateLimited(f"A key may send {self._a_minute} requests a minute. Try again in {seconds} s.", seconds)
        self._full_at[key_id] = full_at
