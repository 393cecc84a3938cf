"""The forecast of a substation that borrows, and its gradual handover to the substation's own model."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from app.domain.arrays import Vector
from app.domain.substation_settings import Options
from app.forecasting import safeguards
from app.forecasting.borrowing.lender import Lender, guides_of
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.gp.drivers import NO_DRIVERS, Drivers
from app.forecasting.models.interface import Model, Prediction
from app.forecasting.models.small.regression import Regression

ESTABLISHED_HOURS = CONTEXT_HOURS
"""With four weeks of load, a substation stops borrowing, and may lend."""


def may_lend(model_name: str, hours_trained: int) -> bool:
    return model_name == BlendedGP.name and hours_trained >= ESTABLISHED_HOURS


def own_share(hours: int) -> float:
    """The weight of a substation's own `gp`. It starts at 0 and rises with each hour, so the forecast never jumps."""
    return float(np.interp(hours, [BlendedGP.hours_needed, ESTABLISHED_HOURS], [0, 1]))


@dataclass(frozen=True)
class Borrowing(Model):
    """It is put together for each forecast and never stored, so nothing of a lender outlasts the lender."""

    heeds_last_readings = True

    lenders: tuple[Lender, ...]
    own: Model | None
    share: float
    """The weight of `own`."""

    @classmethod
    def fit(cls, history: Timeline, options: Options, previous: Model | None = None) -> NoReturn:
        raise NotImplementedError("it learns at each forecast")

    def predict(self, timeline: Timeline) -> Prediction:
        rest = self._drivers.taken_from(timeline)
        guides = guides_of(self.lenders, rest)
        borrowed = self._drivers.added_to(Regression.fit(rest, guides, guides.priors).predict(), timeline)
        own = safeguards.attempt(self.own, timeline) if self.own else None
        return _mixed(own, borrowed, self.share) if own else borrowed

    @property
    def _drivers(self) -> Drivers:
        """They count in full from the first day, since no lender knows this substation's works."""
        return self.own.drivers if isinstance(self.own, BlendedGP) else NO_DRIVERS

    @property
    def drivers_used(self) -> frozenset[str]:
        return frozenset(self._drivers.effects)

    def added_by_drivers(self, timeline: Timeline) -> Vector:
        return self._drivers.added(timeline)

    def hyperparameters(self) -> dict[str, Any]:
        return {"own_share": self.share}


def _mixed(own: Prediction, other: Prediction, share: float) -> Prediction:
    """Averages the quantiles, the correlations and the parts."""
    assert own.parts is not None
    assert other.parts is not None
    return replace(
        own,
        quantiles=Quantiles(share * own.quantiles.table + (1 - share) * other.quantiles.table),
        correlation=share * own.correlation + (1 - share) * other.correlation,
        parts=share * own.parts + (1 - share) * other.parts,
    )
