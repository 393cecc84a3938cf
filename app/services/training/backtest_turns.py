"""Runs a backtest in turns. It can stop after any origin, and go on from a checkpoint in any process."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ConfigDict

from app.domain.substation import Substation
from app.forecasting.evaluation import backtest
from app.forecasting.models import file_format
from app.services.context import Context
from app.services.training.backtest_request import BacktestRequest, Contender
from app.services.training.backtests import Backtest, prepare


class _Checkpoint(BaseModel):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants")

    request: BacktestRequest
    """It names the models and the test period, whose defaults may change between turns."""
    scores: list[dict[str, Any]]
    """Those of the models that are done. The remaining fields are about the next model."""
    origins_done: int
    tally: backtest.Tally
    model: bytes | None
    trained_at: int


class Turn:
    def __init__(
        self, context: Context, substation: Substation, request: BacktestRequest, checkpoint: bytes | None
    ) -> None:
        """Reads the history as it is now. A checkpoint that cannot be read, or no longer fits it, is dropped."""
        saved = None
        with suppress(ValueError):  # another release wrote it
            saved = _Checkpoint.model_validate_json(checkpoint) if checkpoint else None
        self._backtest = prepare(context, substation, saved.request if saved else request)
        self._scores: list[dict[str, Any]] = []
        self._origins_done, self._run = 0, backtest.Run(self._backtest.choices[0])
        if saved and saved.request == _spelt_out(self._backtest):
            model = file_format.decode(saved.model) if saved.model else None
            self._scores, self._origins_done = saved.scores, saved.origins_done
            choice = self._backtest.choices[len(saved.scores)]
            self._run = backtest.Run(choice, saved.tally, model=model, trained_at=saved.trained_at)

    def steps(self) -> Iterator[float]:
        """Forecasts from one origin after another, and yields after each the share of the work that is done."""
        choices, plan = self._backtest.choices, self._backtest.plan
        while len(self._scores) < len(choices):
            self._backtest.step(self._run, plan.origins[self._origins_done])
            self._origins_done += 1
            if self._origins_done == len(plan.origins):
                self._scores.append(self._backtest.scores(self._run))
                if len(self._scores) < len(choices):
                    self._run = backtest.Run(choices[len(self._scores)])
                self._origins_done = 0
            yield (len(self._scores) + self._origins_done / len(plan.origins)) / len(choices)

    @property
    def can_pause(self) -> bool:
        """A checkpoint holds one model, so a group pauses only where all its members are about to be trained."""
        plan = self._backtest.plan
        return not self._backtest.members or plan.trains_at(self._run, plan.origins[self._origins_done])

    def checkpoint(self) -> bytes:
        run = self._run
        saved = _Checkpoint(
            request=_spelt_out(self._backtest),
            scores=self._scores,
            origins_done=self._origins_done,
            tally=run.tallied(self._backtest.request.level),
            model=file_format.encode(run.model) if run.model else None,
            trained_at=run.trained_at,
        )
        return saved.model_dump_json().encode()

    def result(self) -> dict[str, Any]:
        return self._backtest.result_of(self._scores)


def _spelt_out(prepared: Backtest) -> BacktestRequest:
    models = [Contender(name=each.name, options=each.options) for each in prepared.choices]
    return prepared.request.model_copy(update={"models": models, "start": prepared.start, "end": prepared.end})
