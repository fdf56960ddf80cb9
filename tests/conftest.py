import ipaddress
import os
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from darkfigure.cli import execute
from darkfigure.simulation.options import World
from darkfigure.simulation.world import simulate_counts

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that lacks real data or Chromium")


@pytest.fixture(scope="session")
def lacking(request):
    return pytest.fail if request.config.getoption("--no-skips") else pytest.skip


@pytest.fixture(scope="session")
def data(lacking):
    folder = os.environ.get("DARKFIGURE_DATA")
    if not folder:
        lacking("needs real counts: set DARKFIGURE_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def tidy(data):
    return data / "tidy"


@pytest.fixture(scope="session")
def world():
    return simulate_counts(World(regions=12, group_size=6, days=300))


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, tmp_path):
    resolve = socket.getaddrinfo

    def guarded(host, *more, **named):
        assert host in (None, "", "localhost") or ipaddress.ip_address(host).is_loopback, f"a test reached for {host}"
        return resolve(host, *more, **named)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("DARKFIGURE_CACHE", str(tmp_path / "downloads"))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process, checks its exit status, and returns what it printed."""
    monkeypatch.setattr("darkfigure.cli.options.limit_libraries", lambda threads: None)  # they are already loaded

    def run(*arguments, status=0):
        returned = execute([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        assert "Traceback" not in printed.err
        return printed

    return run
