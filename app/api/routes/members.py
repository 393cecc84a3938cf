"""The route that lists a group's members, with their shares of its peak."""

from fastapi import Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files, table_of
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import ContextDep, SubstationDep
from app.api.rights import needs
from app.api.routes.forecasts import Origin
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, WarningOut, example
from app.domain.errors import NotEnoughHistory, UnknownSubstation
from app.domain.time import MINUTE
from app.forecasting.distribution.extremes import EXTREMES_HOURS
from app.services.forecasts import shares

router = new_router("Forecasts")

MEMBER = {"id": "example", "name": "Example", "parent": "north", "level": 1, "is_group": False}


class MemberOut(Answer):
    id: str
    name: str | None
    parent: str = Field(description="The id of the group that holds it directly.")
    level: int = Field(description="It is 1 for the group's own members, 2 for their members, and so on.")
    is_group: bool
    load: float | None = Field(description="Its forecast for the group's highest interval, in the group's unit.")
    share: float | None = Field(
        description=(
            "That load as a share of the group's. It is negative if the member exports then, and null unless the "
            "group's load is positive."
        )
    )
    warnings: list[WarningOut] = Field(
        description="The warnings for the first 24 hours of a metered member's forecast, or the reason why it has none."
    )

    @classmethod
    def of(cls, branch: shares.Branch, tree: shares.Tree) -> "MemberOut":
        member = branch.member
        whose = {"id": member.id, "name": member.settings.name, "parent": branch.parent.id, "is_group": member.is_group}
        return cls.model_validate(vars(branch) | whose | {"share": tree.share_of(branch)})


class MemberPage(Answer):
    model_config = example(
        {"substation_id": "north", "unit": "MW", "interval_minutes": 60, "timestamp": "2026-06-01T17:00:00Z"}
        | {"load": 23.2, "members": [MEMBER | {"load": 5.8, "share": 0.25, "warnings": []}], "next_cursor": None}
    )

    substation_id: str
    unit: str
    interval_minutes: int
    timestamp: Moment | None = Field(
        description=f"The start of the interval with the group's highest forecast in the next {EXTREMES_HOURS} hours."
    )
    load: float | None = Field(
        description="The group's forecast for that interval. Both are null while a member has no forecast."
    )
    members: list[MemberOut]
    next_cursor: NextCursor


@router.get(
    f"{SUBSTATION}/members",
    response_model=MemberPage,
    responses=answers(UnknownSubstation, NotEnoughHistory) | also_as_files(MemberOut.model_fields),
)
@needs("read")
def list_members(
    substation: SubstationDep, paging: ListPaging, download: DownloadDep, context: ContextDep, origin: Origin = "now"
) -> MemberPage | Response:
    """Lists a group's members at every level, with the share that each has in the group's highest forecast load.

    The largest member comes first, and each is followed by its own members.
    """
    tree = shares.of(context, substation, origin)
    members = [MemberOut.of(branch, tree) for branch in tree.branches]
    if download:
        return download.of(substation, table_of("members", MemberOut, members))
    page, cursor = paging.cut_by_position(members)
    return MemberPage(
        substation_id=substation.id,
        unit=substation.settings.unit,
        interval_minutes=tree.seconds // MINUTE,
        timestamp=tree.time,
        load=tree.load,
        members=page,
        next_cursor=cursor,
    )
