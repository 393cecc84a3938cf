"""The `feedercast jobs` commands."""

from itertools import islice
from typing import Annotated

import typer

from app.cli import table_files
from app.cli.database import find_substation, open_context
from app.cli.output import remark, say, show_table
from app.domain.errors import UnknownJob
from app.domain.job import JobKind, JobStatus

commands = typer.Typer(help="List and cancel background jobs, such as trainings and backtests.", no_args_is_help=True)

USUALLY_LISTED = 20
"""This many jobs fit a terminal."""


@commands.command("list")
def list_jobs(
    substation: Annotated[str | None, typer.Option(help="List only the jobs of the substation with this id.")] = None,
    kind: Annotated[JobKind | None, typer.Option(help="List only jobs of this kind.")] = None,
    status: Annotated[JobStatus | None, typer.Option(help="List only jobs with this status.")] = None,
    limit: Annotated[
        int | None,
        typer.Option(
            min=1, max=100_000, help=f"List at most this many jobs. Default: {USUALLY_LISTED}, or all in a file."
        ),
    ] = None,
    format: table_files.Format = None,
    output: table_files.Output = None,
    timezone: table_files.Timezone = "UTC",
) -> None:
    """List the jobs, the newest first."""
    from app.api.csv_answers import zones_by_id
    from app.api.routes.jobs import jobs_table
    from app.domain.time import iso
    from app.jobs import lifecycle

    file, context = table_files.TableFile.asked_for(format, output, timezone), open_context()
    id = None if substation is None else find_substation(context, substation).id
    if file:
        file.write(
            jobs_table(islice(lifecycle.every(context, id, kind, status, None), limit)), zones_by_id(context, None)
        )
        return
    limit = limit or USUALLY_LISTED
    found = lifecycle.page(context, id, kind, status, before=None, limit=limit + 1, among=None)
    rows = [
        (
            *(job.id, job.kind, job.substation_id, job.status, iso(job.created_at)),
            "" if job.progress is None else f"{job.progress:.0%}",
            job.error["code"] if job.error else "",
        )
        for job in found[:limit]
    ]
    show_table(("id", "kind", "substation", "status", "created", "progress", "error"), rows)
    if len(found) > limit:
        remark("There are older jobs too. Raise --limit, or narrow the list with --status, --kind or --substation.")


@commands.command("cancel")
def cancel(id: Annotated[str, typer.Argument(metavar="ID", help="The id of the job.")]) -> None:
    """Cancel a job that is queued or running."""
    from app.jobs import lifecycle

    context = open_context()
    try:
        job = lifecycle.cancel(context, id.encode(errors="replace").decode())
    except UnknownJob:
        raise UnknownJob(f"There is no job '{id}' in {context.database}. `feedercast jobs list` lists them.") from None
    say(f"Cancelled the {job.kind} job of {job.substation_id}.")
