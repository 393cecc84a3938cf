"""The `feedercast demo` command."""

import signal
import sys
import tempfile
from pathlib import Path

from app.cli.forecast import show_forecast
from app.cli.output import progress_bar, say
from app.cli.serve import SHUTDOWN_SECONDS, Host, Port, address, check_address
from app.logs import configure_logging

SHOWN_HOURS = 6
"""The first forecast is printed for this many hours, whose quarters fit a terminal."""


def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Try feedercast on a few synthetic substations.

    The demo keeps adding new readings, and uses its own temporary database.
    """
    import uvicorn

    from app.demo import feed
    from app.demo.synthetic import GROUP, SITES, STEP_MINUTES
    from app.main import create_app
    from app.services.context import Context
    from app.services.forecasts import serving
    from app.services.network import substations
    from app.settings import read_settings
    from app.store.schema import migrate

    configure_logging("warning", as_json=False)
    given = read_settings()
    check_address(host, port, has_key=given.api_key is not None)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the folder is removed
    with tempfile.TemporaryDirectory(prefix="feedercast-demo-") as folder:
        settings = given.in_folder(Path(folder)).model_copy(update={"scheduler": "on", "log_level": "warning"})
        context = Context.open(settings)
        migrate(context.database)
        say(f"Creating {len(SITES)} synthetic substations, each with a year of history, and the group of them.")
        with progress_bar("Training") as advance_to:
            for share in feed.create(context, SITES, GROUP):
                advance_to(share)

        first = substations.get(context, SITES[0].id)
        show_forecast(first, serving.at(context, first, "now", SHOWN_HOURS, first.forecast_seconds), 0.95)
        say(f"Open {address(host, port)} in a browser, or try")
        say(f"  curl '{address(host, port)}/v1/substations/{first.id}/forecast?interval_minutes={STEP_MINUTES}'")
        say("Ctrl-C stops the demo and deletes its data.")
        with feed.flowing(context, SITES):
            app = create_app(settings)
            uvicorn.run(app, host=host, port=port, log_config=None, timeout_graceful_shutdown=SHUTDOWN_SECONDS)
