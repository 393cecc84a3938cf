"""Routes for load balancers and container health checks. They need no key."""

from typing import Literal

from app.api.parameters import ContextDep
from app.api.problems import problems
from app.api.rights import public
from app.api.routing import new_router
from app.api.schemas import Answer, example
from app.domain.errors import ForeignRequest, InvalidRequest, Unavailable
from app.store import schema

router = new_router("Operations")


class HealthOut(Answer):
    model_config = example({"status": "ok"})

    status: Literal["ok"] = "ok"


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses=problems(ForeignRequest, InvalidRequest))
@public
async def get_health() -> HealthOut:
    """Reports that the process is running. It does not check the database."""
    return HealthOut()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=problems(ForeignRequest, InvalidRequest, Unavailable))
@public
def get_readiness(context: ContextDep) -> HealthOut:
    """Reports that the service is ready: the database answers and has the schema of this release."""
    schema.check(context.database)
    return HealthOut()
