import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from darkfigure import load

GOOD = "Date_reported,Country,Cumulative_cases\n" + "".join(f"2021-01-{n:02},Peru,{n * 20}\n" for n in range(1, 31))


@pytest.fixture
def fetch(cli):
    """Fetches from a loopback server that gives these answers in turn."""
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = answers.pop(0)
            if answer == "silence":
                return time.sleep(1)
            body = b"<html>Moved</html>" if answer == "page" else GOOD.encode()
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:200] if answer == "cut" else body)

        def log_message(self, *arguments):
            pass

    def run(*given, status=0):
        answers.extend(given)
        mirror = f"http://127.0.0.1:{server.server_port}"
        printed = cli("fetch", "who", "--mirror", mirror, "--retries", len(given) - 1, "--timeout", 0.5, status=status)
        assert not answers
        return printed

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield run
        server.shutdown()


def test_fetch_retries_and_then_run(fetch, cli, tmp_path):
    assert "darkfigure fetch who" in cli("run", "who", "--out", tmp_path / "out", status=2).err
    fetch("cut", 503, 200)
    cli("run", "who", "--out", tmp_path / "out", "--no-report")
    assert set(load(tmp_path / "out").latest["reported"]) == {600}


@pytest.mark.parametrize(
    ("answer", "message"), [(404, "404"), ("cut", "was cut"), ("page", "an HTML page"), ("silence", "--timeout")]
)
def test_a_failure_keeps_the_earlier_download(fetch, tmp_path, answer, message):
    fetch(200)
    assert message in fetch(answer, status=1).err
    assert [file.read_text() for file in (tmp_path / "downloads").rglob("*") if file.is_file()] == [GOOD]


def test_offline_and_unknown_sources(cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        mirror = f"http://127.0.0.1:{unused.getsockname()[1]}"
        assert "offline" in cli("fetch", "who", "--mirror", mirror, "--retries", 0, status=1).err
    assert "jhu" in cli("fetch", "nobody", "--mirror", mirror, status=2).err
