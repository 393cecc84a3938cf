"""Scores beside those of seasonal naive, in terms that can be compared and averaged across substations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from app.forecasting.evaluation.scores import Scores, Totals


@dataclass(frozen=True)
class Comparison(Scores):
    origins: int = 0
    naive_mae: float | None = None
    nmae: float | None = None
    """100 Σ|error| / Σ|load|, which depends on neither the size, the unit nor the sign of the load."""
    naive_nmae: float | None = None
    ratio_to_naive: float | None = None

    @classmethod
    def of(cls, origins: int, issued: Totals, naive: Totals, beside_naive: Totals) -> Self:
        """`beside_naive` covers those of the `issued` values that `naive` covers."""
        return cls(
            **vars(issued.scores()),
            origins=origins,
            naive_mae=naive.scores().mae,
            nmae=_ratio(100 * issued.absolute_error, issued.size),
            naive_nmae=_ratio(100 * naive.absolute_error, naive.size),
            ratio_to_naive=_ratio(beside_naive.absolute_error, naive.absolute_error),
        )

    @classmethod
    def pooled(cls, parts: Sequence[Self], factors: Sequence[float] | None) -> Self:
        """Averages the scores of several substations, each weighed by its count.

        `factors` convert them to one unit. Without them, the scores that have a unit are left out.
        """

        def mean(name: str, power_of_unit: int = 0) -> float | None:
            if power_of_unit and factors is None:
                return None
            scaled = zip(parts, factors or [1] * len(parts), strict=True)
            known = [(each.count, x * f**power_of_unit) for each, f in scaled if (x := getattr(each, name)) is not None]
            return _ratio(sum(count * score for count, score in known), sum(count for count, _ in known))

        has_percentages, mse = all(each.mape is not None for each in parts), mean("mse", 2)
        # Weighed by naive's error, a substation on which naive is almost exact cannot swamp the ratio.
        ratios = [(each.count * (each.naive_nmae or 0), x) for each in parts if (x := each.ratio_to_naive) is not None]
        return cls(
            count=sum(each.count for each in parts),
            origins=sum(each.origins for each in parts),
            mae=mean("mae", 1),
            rmse=mse and math.sqrt(mse),
            mse=mse,
            mpe=mean("mpe") if has_percentages else None,
            mape=mean("mape") if has_percentages else None,
            coverage=mean("coverage"),
            winkler=mean("winkler", 1),
            naive_mae=mean("naive_mae", 1),
            nmae=mean("nmae"),
            naive_nmae=mean("naive_nmae"),
            ratio_to_naive=_ratio(sum(weight * x for weight, x in ratios), sum(weight for weight, _ in ratios)),
        )

    @property
    def badness(self) -> float:
        """Any error on a load of zero is the worst, and having nothing to score comes after the best."""
        return self.nmae if self.nmae is not None else math.inf if self.mae else 0 if self.count else -1


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
