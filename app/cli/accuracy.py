"""The `feedercast accuracy` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.database import find_substation, open_context, parsed, parsed_span
from app.cli.output import aside, remark, say, show_table
from app.cli.table_files import Format, Output, TableFile
from app.domain.errors import InvalidRequest, counted

if TYPE_CHECKING:
    from app.api.routes.fleet_accuracy import FleetAccuracyOut
    from app.api.routes.scores import ComparedOut


def accuracy(
    id: Annotated[
        str | None, typer.Argument(metavar="[SUBSTATION]", help="Score only this substation. Default: all.")
    ] = None,
    group: Annotated[str | None, typer.Option(help="Score only the members of this group, at every level.")] = None,
    start: Annotated[str | None, typer.Option(help="The first origin to score, such as 2026-06-01T00:00Z.")] = None,
    end: Annotated[str | None, typer.Option(help="Score only the origins before this time.")] = None,
    hours: Annotated[int, typer.Option(min=1, max=336, help="The longest lead to score, in hours.")] = 24,
    interval_minutes: Annotated[int, typer.Option(help="Score the forecasts that were issued at this step.")] = 60,
    level: Annotated[float, typer.Option(help="The probability of the prediction interval to score.")] = 0.95,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, as the API returns it, instead of a table.")
    ] = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Score the forecasts that were issued, beside seasonal naive, and list the worst substation first."""
    from app.api.routes.fleet_accuracy import FleetAccuracyOut
    from app.domain.time import MINUTE, check_interval
    from app.forecasting.distribution.quantiles import check_probability
    from app.services.network import substations
    from app.services.training.fleet_accuracy import FleetAccuracy, Scoring

    if id and group:
        raise InvalidRequest("Name either a substation or a --group, and not both.")
    file = TableFile.asked_for(format, output, as_json=as_json)
    seconds = parsed("--interval-minutes", check_interval, interval_minutes) * MINUTE
    scoring = Scoring(*parsed_span(start, end), hours, parsed("--level", check_probability, level), seconds)
    context = open_context()
    among = frozenset([find_substation(context, id).id]) if id else None
    among = substations.members_of(context, find_substation(context, group).id) if group else among
    with aside.status("Scoring"):
        answer = FleetAccuracyOut.of(FleetAccuracy.of(context, among, scoring), scoring)
    if as_json:
        print(answer.model_dump_json(indent=2))
    elif file:
        file.write(answer.table())
    else:
        _show(answer)


def _show(answer: "FleetAccuracyOut") -> None:
    from app.cli.report import number

    def row(name: str, unit: str | None, scores: "ComparedOut") -> list[str]:
        relative = (number(each, decimals=2) for each in (scores.nmae, scores.naive_nmae, scores.ratio_to_naive))
        errors = number(scores.mae), number(scores.naive_mae), unit or ""
        return [name, *relative, *errors, number(scores.coverage, 100, 1), f"{scores.count:,}"]

    scored, overall = [each for each in answer.substations if each.count], answer.overall
    if not scored:
        remark("No issued forecast can be scored yet. To score models on the history, use `feedercast backtest`.")
        return
    rows = [row(each.substation_id + " (group)" * each.is_group, each.unit, each) for each in scored]
    rows += [row("(overall)", overall.unit, overall)] * (overall.substations > 1)
    show_table(("substation", "error %", "naive %", "ratio", "MAE", "naive MAE", "unit", "held %", "values"), rows)
    say("error %: The mean absolute error, as a share of the mean absolute load.")
    say("ratio: The error divided by that of seasonal naive. Below 1, the forecasts did better.")
    if unscored := len(answer.substations) - len(scored):
        remark(f"{counted(unscored, 'substation')} had nothing to score.")
