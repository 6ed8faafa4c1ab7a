"""The download code, against a server on this machine."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from experiments import datasets

CONTENT = b"the real recording"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Answers with its `replies` in turn: bytes, a status, or None for silence."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = server.replies.pop(0)
            if reply is None:
                self.rfile.read()  # until the client gives up
            elif isinstance(reply, int):
                self.send_error(reply)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(reply)

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SRMD_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(datasets, "_TIMEOUT", 1)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://127.0.0.1:{server.server_port}/clip.wav"
        server.files = {"clip.wav": {"url": url, "sha256": hashlib.sha256(CONTENT).hexdigest()}}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_retries_after_an_error_and_a_timeout_then_keeps_the_file(server):
    server.replies = [503, None, CONTENT]
    for _ in range(2):
        assert datasets.obtain(server.files)["clip.wav"].read_bytes() == CONTENT
    assert Path("data/clip.wav").exists()


@pytest.mark.parametrize(("reply", "message"), [(b"another", "wrong checksum"), (404, "put it in data/")])
def test_a_failed_download_leaves_nothing(server, reply, message):
    server.replies = [reply] * 3
    with pytest.raises(datasets.DataError, match=message):
        datasets.obtain(server.files)
    assert not list(Path("data").iterdir())


def test_a_local_copy_comes_first_and_is_checked(server, tmp_path, monkeypatch):
    server.replies, copy = [], tmp_path / "clip.wav"
    monkeypatch.setenv("SRMD_DATA_DIR", str(tmp_path))
    copy.write_bytes(CONTENT)
    assert datasets.obstacle("music", server.files) is None
    assert datasets.obtain(server.files) == {"clip.wav": copy}
    copy.write_bytes(b"another")
    with pytest.raises(datasets.DataError, match="wrong checksum"):
        datasets.obstacle("music", server.files)
    assert copy.read_bytes() == b"another"


def test_an_obstacle_says_how_to_supply_the_file(server):
    server.replies = [503, CONTENT, 404]
    assert datasets.obstacle("music", server.files) is None
    assert "SRMD_DATA_DIR" in datasets.obstacle("music", server.files)
