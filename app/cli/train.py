"""The `feedercast train` command."""

from typing import Annotated

import typer

from app.cli.database import find_substation, open_context, parsed
from app.cli.output import complain, remark, show_table, with_progress
from app.domain.errors import NotEnoughHistory, TrainingFailed, UnknownSubstation, counted


def train(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUBSTATION]...", help="The ids of the substations to train. Default: all substations."
        ),
    ] = None,
    until: Annotated[
        str | None, typer.Option(help="Train only on the load before this time. Default: all stored load.")
    ] = None,
) -> None:
    """Train the substations' models now. Each training starts from the model's previous fit."""
    from app.domain.time import iso, parse_instant
    from app.services.network import substations
    from app.services.training import fitting

    limit = None if until is None else parsed("--until", parse_instant, until)
    context = open_context()
    chosen = [find_substation(context, id) for id in ids] if ids else substations.page(context)
    if not chosen:
        raise UnknownSubstation(f"There are no substations in {context.database}. Create one with `feedercast import`.")
    rows = []
    for substation in with_progress(sorted(chosen, key=lambda each: each.is_group), "Training"):  # members first
        try:
            done = fitting.train(context, substation.key, limit)
        except (NotEnoughHistory, TrainingFailed) as problem:
            complain(f"{substation.id}: {problem}")
        else:
            for stretch in done.record.rescaling.stretches:
                remark(f"{substation.id}: {stretch.described} The training rescaled them.")
            for flag, hours in fitting.faults_of(done.record)["flagged_hours"].items():
                remark(f"{substation.id}: The training left out {counted(hours, 'hour')} with the flag {flag}.")
            for each in filter(None, (done, done.peak_model)):
                fit = each.record
                rows.append(
                    (substation.id, fit.name, fit.hours, iso(fit.trained_until), f"{each.seconds:.1f}", fit.status)
                )
    if rows:
        show_table(("substation", "model", "hours", "trained until", "seconds", "fit"), rows)
    if len({row[0] for row in rows}) < len(chosen):
        raise typer.Exit(1)
