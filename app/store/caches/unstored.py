"""What stands in, in one process's memory, for a substation's newest forecast while that cannot be stored."""

from dataclasses import dataclass

from app.domain.substation import Substation
from app.forecasting.forecast import Forecast
from app.store.forecasts import Summary


@dataclass(frozen=True)
class Unstored:
    version: int
    """The substation's `version` from which it was made."""
    interval: int
    """The start of the substation's running interval when it was made."""
    hourly: Forecast
    summary: Summary
    """This describes the forecast at the substation's own step."""

    def stands_for(self, substation: Substation) -> bool:
        """Whether it was made from the substation's present inputs, and nothing newer has been stored since."""
        stored = max(substation.issued_origin, substation.updated_origin)
        return self.version == substation.version and self.interval >= stored
