"""Downloads are tried against a server on loopback only."""

import hashlib
import http.server
import socket
import threading
from pathlib import Path

import pytest

import hbench

CONTENT = b"date,Q\n2000-01-01,1\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()
CACHED = Path("cache/data/flow.csv")


@pytest.fixture(autouse=True)
def local_only(monkeypatch):
    monkeypatch.delenv("HBENCH_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            body = {"/good": CONTENT, "/corrupt": CONTENT[:-2] + b"2\n", "/cut": CONTENT[:5]}.get(self.path, b"")
            self.send_response(200 if body else 404)
            self.send_header("Content-Length", str(len(CONTENT) if body else 0))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.requests, served.url = [], f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


def test_a_file_is_downloaded_once_and_again_if_its_copy_is_damaged(server):
    for _ in range(2):
        assert hbench.fetch("flow.csv", f"{server.url}/good", SHA256).samefile(CACHED)
    assert len(server.requests) == 1
    CACHED.write_bytes(b"damaged")
    assert hbench.fetch("flow.csv", f"{server.url}/good", SHA256).read_bytes() == CONTENT


def test_an_intact_copy_in_a_subfolder_of_the_data_dir_spares_the_download(server, monkeypatch, caplog):
    for folder, content in [("data/a", b"edited"), ("data/b/c", CONTENT)]:
        Path(folder).mkdir(parents=True)
        Path(folder, "flow.csv").write_bytes(content)
    monkeypatch.setenv("HBENCH_DATA_DIR", "data")
    assert hbench.fetch("flow.csv", f"{server.url}/good", SHA256).samefile("data/b/c/flow.csv")
    assert not server.requests
    assert "differs from the published file" in caplog.text


@pytest.mark.parametrize(("path", "cause"), [("corrupt", "is corrupt"), ("cut", "failed|corrupt"), ("gone", "404")])
def test_a_failed_download_leaves_nothing_behind(server, path, cause):
    with pytest.raises(hbench.InputError, match=cause):
        hbench.fetch("flow.csv", f"{server.url}/{path}", SHA256)
    assert not list(CACHED.parent.iterdir())


def test_without_a_network_the_message_gives_the_address_and_where_to_put_the_file():
    with socket.socket() as closed:  # bound, so that nobody else has the port, but not listening
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/flow.csv"
        with pytest.raises(hbench.InputError) as refusal:
            hbench.fetch("flow.csv", url, SHA256)
    assert all(part in str(refusal.value) for part in (url, str(CACHED), "HBENCH_DATA_DIR"))


def test_a_cache_that_cannot_be_written_is_named(server):
    Path("cache").write_bytes(b"a file in the folder's place")
    with pytest.raises(hbench.InputError, match="HBENCH_CACHE_DIR"):
        hbench.fetch("flow.csv", f"{server.url}/good", SHA256)


def test_a_name_cannot_lead_out_of_the_cache(server):
    with pytest.raises(hbench.InputError, match="without a folder"):
        hbench.fetch("../flow.csv", f"{server.url}/good", SHA256)
