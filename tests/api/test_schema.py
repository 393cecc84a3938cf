"""schemathesis sends what the OpenAPI document allows and what it forbids, and holds each answer against it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.series import hours_before, temperature, utc

NOW = utc("2026-06-10 10:00")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
CONFIG = f"""
seed = 1
parameters = {{ "path.id" = "example" }}
generation = {{ database = "none", max-examples = {os.environ.get("FEEDERCAST_TEST_EXAMPLES", 15)} }}

[[operations]]
include-operation-id = "delete_substation"
parameters = {{ "path.id" = "spare" }}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "routes"),
    [("sqlite", "--include-method=GET"), ("postgresql", "--exclude-method=GET")],
    ids=["reading", "writing"],
)
def test_no_request_gets_a_500_and_every_answer_matches_its_schema(api, tmp_path, routes):
    site, times = api.create("example", upper_limit=11).send_history(NOW, days=3), hours_before(NOW, 48)
    site.send_weather(times, temperature=temperature(times))
    site.train()
    site.forecast()
    api.create("spare")
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{api.base_url}/openapi.json", routes]
    options = ["--checks", CHECKS, "--phases=examples,fuzzing"]
    result = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert site.get().is_success
    assert api.get("/v1/substations/spare").is_success == (routes == "--include-method=GET")
