"""The kinds of model, by name."""

from dataclasses import dataclass
from typing import Self

from pydantic import ValidationError

from app.domain.substation_settings import Options, SubstationSettings
from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.interface import Model, Target
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.published.ar_gp import ArGP
from app.forecasting.models.published.bayesian_nn import BayesianNetwork
from app.forecasting.models.published.day_ahead_gp import DayAheadGP
from app.forecasting.models.published.delta_gp import DeltaGP
from app.forecasting.models.published.elman import ElmanForLoad, ElmanForPeaks
from app.forecasting.models.published.lag_gp import ChronologicalLagGP, CorrelationalLagGP
from app.forecasting.models.published.mbp import MultipleBackPropagation
from app.forecasting.models.published.mlp import PlainNetwork
from app.forecasting.models.published.mlr import LinearRegression
from app.forecasting.models.published.svr import PlainSVR, SubbandSVR
from app.forecasting.models.small.model import SmallGP

KINDS: tuple[type[Model], ...] = (
    BlendedGP,
    SmallGP,
    SeasonalNaive,
    ChronologicalLagGP,
    CorrelationalLagGP,
    DayAheadGP,
    BayesianNetwork,
    PlainNetwork,
    DeltaGP,
    MultipleBackPropagation,
    LinearRegression,
    ArGP,
    ElmanForLoad,
    ElmanForPeaks,
    PlainSVR,
    SubbandSVR,
)

_HOURLY = {kind.name: kind for kind in KINDS if kind.target == "load"}
SERVING: dict[Target, dict[str, type[Model]]] = {
    "load": _HOURLY,
    "peak": _HOURLY | {kind.name: kind for kind in KINDS if kind.target == "peak"},  # peaks follow from hours too
}


@dataclass(frozen=True)
class Choice:
    """A kind of model, with its options."""

    kind: type[Model]
    options: Options

    @classmethod
    def of(cls, settings: SubstationSettings, target: Target) -> Self:
        if target == "load":
            return cls(SERVING[target][settings.model], settings.model_options)
        return cls(SERVING[target][settings.peak_model], settings.peak_model_options)

    @classmethod
    def checked(cls, field: str, name: str, options: Options, target: Target) -> Self:
        """Raises a ValueError, with the choices, for a model or an option that does not exist or cannot serve."""
        if name not in SERVING[target]:
            fault = f"{name} forecasts only daily peaks" if name in SERVING["peak"] else f"there is no model {name!r}"
            other = " Or make it the peak_model, or backtest it with the target 'peak'." * (name in SERVING["peak"])
            raise ValueError(f"{field}: {fault}. Use one of {', '.join(SERVING[target])}.{other}")
        schema = SERVING[target][name].options_schema
        try:
            schema.model_validate(options)
        except ValidationError as error:
            first, choices = error.errors()[0], ", ".join(schema.model_fields) or "none"
            place = ".".join(
                [field if field == "models" else f"{field}_options", *(f"{key!s:.60}" for key in first["loc"][:1])]
            )
            raise ValueError(f"{place}: {first['msg']}. Options of {name}: {choices}.") from None
        return cls(SERVING[target][name], options)

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def hours_needed(self) -> int:
        return self.kind.hours_needed_with(self.options)
