"""Scores the issued forecasts of many substations, and of all of them together."""

from collections import Counter
from dataclasses import dataclass

from app.domain.access import Among
from app.domain.substation import Substation
from app.domain.substation_settings import Unit, unit_factor
from app.domain.time import HOUR, Instant
from app.forecasting.evaluation.comparison import Comparison
from app.services.context import Context
from app.services.network import substations
from app.services.training import accuracy


@dataclass(frozen=True)
class Scoring:
    """Which forecasts are scored, and how."""

    start: Instant
    end: Instant
    hours: int
    level: float
    seconds: int


@dataclass(frozen=True)
class Overall:
    scores: Comparison
    unit: Unit | None
    """The commonest unit, if all the others can be converted to it."""
    substations: int
    worse_than_naive: int


@dataclass(frozen=True)
class FleetAccuracy:
    ranked: list[tuple[Substation, Comparison]]
    """The worst comes first."""

    @classmethod
    def of(cls, context: Context, among: Among, scoring: Scoring) -> "FleetAccuracy":
        found = [(each, _scores(context, each, scoring)) for each in substations.page(context, among=among)]
        return cls(sorted(found, key=lambda pair: -pair[1].badness))

    @property
    def overall(self) -> Overall:
        """Groups are left out, since their members' load would count twice."""
        counted = [(each.settings.unit, scores) for each, scores in self.ranked if scores.count and not each.is_group]
        units, parts = [unit for unit, _ in counted], [scores for _, scores in counted]
        commonest = max(sorted(counts := Counter(units)), key=counts.__getitem__, default=None)
        factors = [factor for unit in units if commonest and (factor := unit_factor(unit, commonest))]
        share_a_unit = len(factors) == len(units)
        return Overall(
            Comparison.pooled(parts, factors if share_a_unit else None),
            commonest if share_a_unit else None,
            len(parts),
            sum((each.ratio_to_naive or 0) > 1 for each in parts),
        )


def _scores(context: Context, substation: Substation, scoring: Scoring) -> Comparison:
    """Scores stand until the load changes, a forecast is issued, or the hour ends and old forecasts may expire."""
    issued = substation.issued_origin, substation.issued_version, substation.updated_origin, substation.updated_version
    key = substation.key, substation.version, issued, context.clock() // HOUR, scoring
    if (scores := context.scores.get(key)) is None:
        scores = accuracy.of_issued(context, substation, **vars(scoring)).compared(scoring.level)
        context.scores.put(key, scores)
    return scores
