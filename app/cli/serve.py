"""feedercast serve."""

import socket
from typing import Annotated

import typer

from app.cli.output import say
from app.domain.errors import Misconfigured
from app.logs import LOG_CONFIG

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a key.")]
Port = Annotated[int, typer.Option(min=1, max=65535)]
SHUTDOWN_SECONDS = 5


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes that answer requests.")] = 1,
) -> None:
    """Migrates the database, and serves the API."""
    import uvicorn

    from app.settings import read_settings
    from app.store.database import Database

    settings = read_settings()
    check_address(host, port, has_key=settings.api_key is not None)
    database = Database(settings.database_url.get_secret_value())
    database.migrate()  # each worker does so too, but a fault should be told once, and plainly
    database.close()
    say(f"feedercast is starting on {database}. The API's docs: {address(host, port)}/docs")
    uvicorn.run(
        "app.main:create_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_config=LOG_CONFIG,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )


def address(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def check_address(host: str, port: int, *, has_key: bool) -> None:
    from app.api.guard import is_loopback

    if not has_key and not is_loopback(host):
        raise Misconfigured(
            f"Listening on {host} needs a key, or anyone on the network could read and change the data. Make one with "
            "`export FEEDERCAST_API_KEY=$(openssl rand -hex 32)`, or leave --host out."
        )
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, UnicodeError) as error:
        raise Misconfigured(
            f"Cannot listen on {address(host, port)}: {error}. Choose another --port or --host."
        ) from None
