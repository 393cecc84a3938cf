"""Routes for load balancers and container health checks. They need no key."""

from typing import Literal

from pydantic import Field

from app.api.parameters import ContextDep
from app.api.problems import problems
from app.api.rights import public
from app.api.routing import new_router
from app.api.schemas import Answer, example, left_out_if_none
from app.domain.errors import ForeignRequest, InvalidRequest, Unavailable
from app.store import schema

router = new_router("Operations")


class HealthOut(Answer):
    model_config = example({"status": "ok"})

    status: Literal["ok"] = "ok"


class ReadinessOut(Answer):
    model_config = example({"status": "ok"})

    status: Literal["ok", "degraded"] = Field("ok", description="It is `degraded` while nothing can be stored.")
    detail: str | None = left_out_if_none("The cause and the remedy, if the status is `degraded`.")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses=problems(ForeignRequest, InvalidRequest))
@public
async def get_health() -> HealthOut:
    """Reports that the process is running. It does not check the database."""
    return HealthOut()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=problems(ForeignRequest, InvalidRequest, Unavailable))
@public
def get_readiness(context: ContextDep) -> ReadinessOut:
    """Reports that the service is ready: the database answers and has the schema of this release.

    A full or read-only database still gives status 200. Forecasts and alerts are served then, and no other replica
    could do more, so a load balancer should go on sending requests.
    """
    schema.check(context.database)
    fault = context.database.health.check()
    return ReadinessOut(status="degraded" if fault else "ok", detail=fault)
