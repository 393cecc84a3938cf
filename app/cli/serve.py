"""The `feedercast serve` command."""

import logging
import os
import signal
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Annotated

import typer

from app.domain.errors import Misconfigured
from app.logs import configure_logging

log = logging.getLogger(__name__)

Host = Annotated[
    str, typer.Option(help="The address to listen on. Any address other than loopback requires an API key.")
]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
SHUTDOWN_SECONDS = 5
"""How long requests in progress get to finish once the server is told to stop."""

KEEP_ALIVE_SECONDS = 130
"""An idle connection must outlast a proxy's, which is 120 s in Caddy. A request sent just as it closes gets a 502."""

SILENT_PROCESS_SECONDS = 120
"""With several processes, one that is silent for this long is replaced. On a busy machine, even a start takes long."""


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="The number of processes that answer requests.")] = 1,
) -> None:
    """Serve the API and the dashboard, after migrating the database to this release."""
    import uvicorn

    from app.settings import read_settings
    from app.store import keys
    from app.store.connection.database import Database
    from app.store.schema import migrate

    settings = read_settings()
    database = Database(settings.database_url.get_secret_value())
    configure_logging(settings.log_level, as_json=True)
    migrate(database)  # every process migrates too, but doing it here reports a failure once, without a traceback
    with database.read() as connection:
        check_address(host, port, has_key=settings.api_key is not None or keys.any_was_made(connection))
    log.info("feedercast is starting on %s. Open %s, or its /docs for the API", database, address(host, port))
    log.info("The database is %s", database.version)
    database.close()
    if not database.is_sqlite:
        log.info("On PostgreSQL, jobs are run by `feedercast worker`")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn raises it again once it has shut down
    with _pooled_metrics() if workers > 1 else nullcontext():
        uvicorn.run(
            "app.main:from_environment",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
            timeout_keep_alive=KEEP_ALIVE_SECONDS,
            timeout_worker_healthcheck=SILENT_PROCESS_SECONDS,
        )


@contextmanager
def _pooled_metrics() -> Iterator[None]:
    """Gives the server's processes a folder in which to pool their request times."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="feedercast-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        except OSError as error:
            log.warning("Each process will report only its own request times, for want of a folder: %s", error)
        yield


def address(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def check_address(host: str, port: int, *, has_key: bool) -> None:
    from app.api.middleware.access import is_loopback

    if not has_key and not is_loopback(host):
        raise Misconfigured(
            f"Listening on {host} needs a key, or anyone on the network could read and change the data. Create one "
            "with "
            "`feedercast keys add --role admin` or `export FEEDERCAST_API_KEY=$(openssl rand -hex 32)`, or leave "
            "--host out."
        )
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, UnicodeError) as error:
        raise Misconfigured(
            f"Cannot listen on {address(host, port)}: {error}. Choose another --port or --host."
        ) from None
