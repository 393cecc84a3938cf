"""The service's log."""

import logging.config
from typing import Any

LOG_CONFIG: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "INFO"},
    "loggers": {"alembic": {"level": "WARNING"}, "httpx": {"level": "WARNING"}},  # httpx would log keys in URLs
}


def configure_logging(level: int = logging.INFO) -> None:
    logging.config.dictConfig(LOG_CONFIG)
    logging.getLogger().setLevel(level)
