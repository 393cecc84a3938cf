"""The Prometheus metrics. All except the request times come from the database, so every replica reports the same."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from app.api.middleware.request_log import REQUEST_SECONDS
from app.api.parameters import ContextDep
from app.api.rights import needs
from app.api.routing import answers, new_router
from app.services.alerts import service_metrics

router = new_router("Operations")


@dataclass(frozen=True, eq=False)
class _Gauges(Collector):
    read: service_metrics.ServiceMetrics

    def collect(self) -> Iterator[GaugeMetricFamily]:
        read = self.read
        yield GaugeMetricFamily("feedercast_substations", "The number of substations.", read.substations)
        yield GaugeMetricFamily(
            "feedercast_workers",
            "The number of live workers. With SQLite, the service itself counts as one.",
            read.workers,
        )
        yield GaugeMetricFamily(
            "feedercast_database_writable", "0 while the database is full or read-only, else 1.", read.is_writable
        )
        yield _by("substation_id", "load_age_seconds", "Time since the last reading ended.", read.load_age)
        yield _by(
            "substation_id",
            "forecast_age_seconds",
            "Time since the newest stored forecast's origin.",
            read.forecast_age,
        )
        yield _by("substation_id", "model_age_seconds", "Time since the model in use was fitted.", read.model_age)
        yield _by("kind", "queue_depth", "Jobs that are waiting.", read.queued)
        yield _by("kind", "queue_wait_seconds", "How long the oldest queued job has waited.", read.longest_wait)
        yield _by("kind", "jobs_running", "Jobs that are running.", read.running)
        yield _by("kind", "job_failures", "Jobs that failed in the last 24 hours.", read.failed)


def _by(label: str, name: str, meaning: str, values: Mapping[str, int]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"feedercast_{name}", meaning, labels=[label])
    for which, value in values.items():
        gauge.add_metric([which], value)
    return gauge


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses=answers() | {200: {"content": {"text/plain": {"example": "feedercast_workers 2.0\n"}}}},
)
@needs("read")
def get_metrics(context: ContextDep) -> PlainTextResponse:
    """Returns the service's metrics in the Prometheus text format."""
    registry = CollectorRegistry()
    registry.register(_Gauges(service_metrics.read(context)))
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(REQUEST_SECONDS)
    return PlainTextResponse(generate_latest(registry), media_type="text/plain; version=0.0.4")
