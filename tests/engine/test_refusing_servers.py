"""A real MLflow server that asks for a password, and one whose certificate is not trusted."""

import json
import secrets
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import mlflow
import pytest
from mlflow.exceptions import MlflowException

from hbench._tracking import outbox
from hbench._tracking.store import Store
from services import mlflow_server
from support import flow, invoke, rows

GRID = ["grid", "--datasets", "flow.csv", "--decomposers", "none", "--models", "ar", "--jobs", "0"]
PASSWORD = secrets.token_hex(12)
AUTH_CONFIG = f"""[mlflow]
default_permission = READ
database_uri = sqlite:///users.db
admin_username = admin
admin_password = {PASSWORD}
authorization_function = mlflow.server.auth:authenticate_request_basic_auth
auth_cache_ttl_seconds = 600
"""


@pytest.fixture(autouse=True)
def gauge(own_folder, monkeypatch):
    flow().to_csv("flow.csv")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setattr(outbox, "PAUSE", 0)
    monkeypatch.setattr(outbox, "PATIENCE", 5)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "auth.ini").write_text(AUTH_CONFIG, encoding="utf-8")
    settings = {"MLFLOW_AUTH_CONFIG_PATH": str(folder / "auth.ini"), "MLFLOW_FLASK_SERVER_SECRET_KEY": PASSWORD}
    with mlflow_server(folder, "--app-name", "basic-auth", **settings) as port:
        yield f"http://127.0.0.1:{port}"


class Team:
    """An experiment that the administrator made, and a second user, who may only read it at first."""

    def __init__(self, server, monkeypatch):
        from mlflow.server.auth.client import AuthServiceClient

        self._monkeypatch, self._users = monkeypatch, AuthServiceClient(server)
        self.name = f"user-{secrets.token_hex(4)}"
        self.grid = [*GRID, "--experiment", self.name]
        monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)
        self.log_in("admin")
        self._experiment = Store().client.create_experiment(self.name)
        self._users.create_user(self.name, PASSWORD)
        self.log_in(self.name)

    def log_in(self, user):
        self._monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", user)

    def grant(self, permission):
        self.log_in("admin")
        self._users.grant_user_permission(self.name, "experiment", self._experiment, permission)
        self.log_in(self.name)

    def statuses(self):
        return sorted(run.info.status for run in Store().client.search_runs([self._experiment]))


@pytest.fixture
def team(server, monkeypatch):
    return Team(server, monkeypatch)


def waiting_runs():
    return list(Path("mlruns/outbox").rglob("*.json"))


@pytest.mark.slow
def test_a_user_who_may_not_delete_replaces_each_run_once(team):
    team.grant("EDIT")
    rows(*team.grid)
    forced = invoke(*team.grid, "--force", "--format", "json")
    assert forced.stderr.count("no permission to delete") == 1
    assert team.statuses() == ["FINISHED"] * 3 + ["KILLED"] * 3
    assert not waiting_runs()
    new_ids = {row["run_id"] for row in json.loads(forced.stdout)}
    assert {row["run_id"] for row in rows("leaderboard", "--experiment", team.name)} == new_ids
    assert {row["run_id"] for row in rows(*team.grid)} == new_ids
    assert "viewStateShareKey" in invoke("ui", "--experiment", team.name).stdout


@pytest.mark.slow
def test_runs_of_a_user_who_may_only_read_are_kept_without_waiting_and_sent_once_that_is_allowed(team):
    messages = invoke(*team.grid, status=1).stderr
    assert messages.count("denies you permission (403)") == 1
    assert "Waiting" not in messages
    assert (len(waiting_runs()), team.statuses()) == (3, [])
    team.grant("EDIT")
    assert [row["reused"] for row in rows(*team.grid)] == [True] * 3
    assert (waiting_runs(), team.statuses()) == ([], ["FINISHED"] * 3)


@pytest.mark.slow
def test_one_run_that_the_server_rejects_does_not_hold_up_the_others(team):
    invoke(*team.grid, status=1)
    team.grant("EDIT")
    first = min(waiting_runs())
    letter = json.loads(first.read_bytes())
    letter["entry"]["dataset"]["digest"] = "too long for MLflow " * 10
    first.write_text(json.dumps(letter), encoding="utf-8")
    assert "refuses a request (400)" in invoke(*team.grid, status=1).stderr
    assert waiting_runs() == [first]
    assert team.statuses().count("FINISHED") == 2


@pytest.mark.slow
def test_uploads_that_keep_failing_make_no_copy_for_a_user_who_may_not_delete(team, monkeypatch):
    team.grant("EDIT")
    log_artifacts, outages = mlflow.MlflowClient.log_artifacts, [MlflowException("Connection refused")] * 3

    def unsteady(client, *arguments):
        if outages:
            raise outages.pop()
        log_artifacts(client, *arguments)

    monkeypatch.setattr(mlflow.MlflowClient, "log_artifacts", unsteady)
    monkeypatch.setattr(outbox, "PATIENCE", 60)
    rows(*team.grid)
    assert (outages, waiting_runs(), team.statuses()) == ([], [], ["FINISHED"] * 3)


@pytest.mark.slow
def test_an_outage_between_writing_a_run_and_deleting_the_old_one_makes_no_copy(team, monkeypatch):
    team.grant("MANAGE")
    rows(*team.grid)
    delete_run, outages = mlflow.MlflowClient.delete_run, [MlflowException("Connection refused")] * 2

    def unsteady(client, run_id):
        if outages:
            raise outages.pop()
        delete_run(client, run_id)

    monkeypatch.setattr(mlflow.MlflowClient, "delete_run", unsteady)
    rows(*team.grid, "--force")
    client = Store().client
    experiment = client.get_experiment_by_name(team.name).experiment_id
    assert len(client.search_runs([experiment], run_view_type=mlflow.entities.ViewType.ALL)) == 3 + 3
    assert team.statuses() == ["FINISHED"] * 3


@pytest.mark.slow
def test_a_wrong_password_is_named_and_not_shown(team, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", "mistyped-secret")
    for command in (team.grid, ["leaderboard"]):
        message = invoke(*command, status=2).stderr
        assert "MLFLOW_TRACKING_PASSWORD" in message
        assert "mistyped-secret" not in message


class NoExperiments(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    def log_message(self, *arguments):
        pass


@pytest.mark.parametrize(("name", "cause"), [("127.0.0.1", "local issuer"), ("other.invalid", "mismatch")])
def test_a_certificate_that_is_not_trusted_is_named_as_the_cause(name, cause, monkeypatch):
    trustme = pytest.importorskip("trustme")
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(context)
    authority.cert_pem.write_to_path("authority.pem")
    if cause == "mismatch":
        monkeypatch.setenv("MLFLOW_TRACKING_SERVER_CERT_PATH", "authority.pem")
    with ThreadingHTTPServer(("127.0.0.1", 0), NoExperiments) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"https://127.0.0.1:{server.server_port}")
        try:
            messages = [invoke(*command, status=2).stderr for command in (GRID, ["leaderboard"])]
            monkeypatch.setenv("MLFLOW_TRACKING_SERVER_CERT_PATH", "authority.pem")
            with_the_authority = invoke("leaderboard", status=2).stderr
        finally:
            server.shutdown()
    for message in messages:
        assert cause in message
        assert "MLFLOW_TRACKING_SERVER_CERT_PATH" in message
        assert "does not answer" not in message
    assert ("holds no runs yet" in with_the_authority) == (name == "127.0.0.1")
