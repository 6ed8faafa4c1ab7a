"""The download code, against a server on this machine."""

import hashlib
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from experiments.common import datasets

CONTENT, OTHER_COPY = b"the real recording", b"the same, with another header"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Answers with its `replies` in turn: bytes, a status, one with its Retry-After, or None for silence."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = server.replies.pop(0)
            if reply is None:
                self.rfile.read()  # until the client gives up
            elif isinstance(reply, int):
                self.send_error(reply)
            elif isinstance(reply, tuple):
                self.send_response(reply[0])
                self.send_header("Retry-After", reply[1])
                self.end_headers()
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(reply)

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SRMD_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(datasets, "_TIMEOUT", 1)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.sources = [
            {"url": f"http://127.0.0.1:{server.server_port}/{k}", "sha256": hashlib.sha256(copy).hexdigest()}
            for k, copy in enumerate((CONTENT, OTHER_COPY))
        ]
        server.waits = []
        monkeypatch.setattr(datasets, "time", SimpleNamespace(sleep=server.waits.append))
        server.files = {"clip.wav": server.sources}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_retries_after_an_error_and_a_timeout_then_keeps_the_file(server):
    server.replies = [503, None, CONTENT]
    for _ in range(2):
        assert datasets.obtain(server.files)["clip.wav"].read_bytes() == CONTENT
    assert Path("data/clip.wav").exists()


@pytest.mark.parametrize("first", [[404], [503] * 3, [b"other bytes"], [OTHER_COPY]])
def test_the_second_source_serves_when_the_first_is_down_or_wrong(server, first):
    server.replies = [*first, OTHER_COPY]
    assert datasets.obtain(server.files)["clip.wav"].read_bytes() == OTHER_COPY
    assert not server.replies


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_server_is_given_time(server, status):
    later = formatdate(time.time() + 60, usegmt=True)
    for replies, waits in (
        ([status, status], [1, 2]),
        ([(status, "7"), (status, "soon")], [7, 2]),
        ([(status, later)], [pytest.approx(55, abs=6)]),
    ):
        server.replies, server.waits[:] = [*replies, CONTENT], []
        datasets.obtain(server.files)["clip.wav"].unlink()
        assert (server.waits, server.replies) == (waits, [])


def test_a_source_that_asks_for_an_hour_gives_way_to_the_next(server):
    server.replies = [(429, "3600"), OTHER_COPY]
    assert (datasets.obtain(server.files)["clip.wav"].read_bytes(), server.waits) == (OTHER_COPY, [])


def test_when_all_fail_nothing_is_left_and_each_cause_is_told(server):
    server.replies = [b"other bytes", 404]
    told = datasets.obstacle("music", server.files)
    for words in ("/0 served other bytes", "/1 answered with status 404", "SRMD_DATA_DIR"):
        assert words in told
    assert not list(Path("data").iterdir())


@pytest.mark.parametrize("content", [CONTENT, OTHER_COPY])
def test_a_local_copy_of_any_source_comes_first_and_is_checked(server, tmp_path, monkeypatch, content):
    server.replies, copy = [], tmp_path / "clip.wav"
    monkeypatch.setenv("SRMD_DATA_DIR", str(tmp_path))
    copy.write_bytes(content)
    assert datasets.obstacle("music", server.files) is None
    assert datasets.obtain(server.files) == {"clip.wav": copy}
    copy.write_bytes(b"another")
    with pytest.raises(datasets.DataError, match="wrong checksum"):
        datasets.obstacle("music", server.files)
    assert copy.read_bytes() == b"another"


@pytest.mark.parametrize("keys", [("url", "sha256"), ("url",)])
def test_a_single_source_still_works(server, keys):
    server.replies, source = [CONTENT], server.sources[0]
    defaults = {"music": {"clip.wav": [source | {"url": "overridden"}]}}
    data = datasets.as_lists({"music": {"clip.wav": {key: source[key] for key in keys}}}, defaults)
    assert datasets.obtain(data["music"])["clip.wav"].read_bytes() == CONTENT
