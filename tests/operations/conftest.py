"""These tests run real processes, on the real clock."""

import pytest

from app.api.application import attach
from app.domain.time import system_clock
from tests.support.service import Api


@pytest.fixture
def clock():
    return system_clock


@pytest.fixture
def onlooker(shared_server, context):
    """A replica of the API, in this process, that runs no jobs."""
    app, url = shared_server
    attach(app, context, lambda: None)
    with Api(url) as client:
        yield client
