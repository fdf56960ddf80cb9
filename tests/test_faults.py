"""Kills, full disks, rivals for a folder, and clusters that lose a worker."""

import errno
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

import darkfigure
from darkfigure.outputs import folder
from support import CLEAN, PROGRAM, assert_same


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def chunks_done(out):
    return [chunk for chunk in out.glob(".darkfigure-unfinished/chunks/*") if chunk.name.isdigit()]


def contents(out):
    return {file.name: file.read_bytes() for file in out.iterdir() if file.is_file()}


@pytest.fixture(scope="module")
def long_sweep(world, tmp_path_factory):
    """Arguments that take some seconds over several chunks, and their unbroken result."""
    file = tmp_path_factory.mktemp("sweep") / "counts.parquet"
    world.write_parquet(file)
    whole = darkfigure.sweep(file, {"seed": "1:400:1"}, draws=300, quiet=True)
    assert whole.record["chunks"]["total"] >= 6
    return ["sweep", file, "--vary", "seed=1:400:1", "--draws", "300", "--no-report"], whole


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes(cli, long_sweep, tmp_path, stop):
    arguments, whole = long_sweep
    cli("run", CLEAN, "--out", tmp_path)
    earlier = contents(tmp_path)
    with subprocess.Popen(
        [*PROGRAM, *arguments, "--out", tmp_path, "--threads", "2"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # a background job ignores it
    ) as job:
        wait_for(lambda: chunks_done(tmp_path))
        job.send_signal(signal.SIGSTOP)
        rival = cli("run", CLEAN, "--out", tmp_path, status=2)
        job.send_signal(stop)
        job.send_signal(signal.SIGCONT)
        said = job.stderr.read()
    assert "another run" in rival.err
    assert stop == signal.SIGKILL or (job.returncode == 1 and "--resume" in said and "Traceback" not in said)
    assert contents(tmp_path) == earlier
    done = len(chunks_done(tmp_path))
    assert "have changed" in cli(*arguments, "--out", tmp_path, "--resume", "--step", 3, status=2).err
    cli(*arguments, "--out", tmp_path, "--resume")
    resumed = darkfigure.load(tmp_path)
    assert 0 < resumed.record["chunks"]["resumed"] == done < resumed.record["chunks"]["total"]
    assert_same(resumed, whole)
    assert not (tmp_path / "rt.parquet").exists()  # nothing of the earlier run is mixed in


def test_a_full_disk_then_a_changed_input(cli, tmp_path, monkeypatch):
    def full(rows, file):
        file.write_bytes(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    file, out = tmp_path / "counts.csv", tmp_path / "out"
    file.write_text(CLEAN.read_text())
    with monkeypatch.context() as patch:
        patch.setattr(folder, "write_parquet", full)
        assert "disk is full" in cli("run", file, "--out", out, status=1).err
    assert not list(out.glob("*.parquet"))
    assert "no finished run" in cli("report", out, status=2).err
    file.write_text(CLEAN.read_text().replace(",109,", ",110,"))
    assert "have changed" in cli("run", file, "--out", out, "--resume", status=2).err
    file.write_text(CLEAN.read_text())
    assert "1 of 1 chunks" in cli("run", file, "--out", out, "--resume").err
    assert_same(darkfigure.load(out), darkfigure.estimate(file))


def test_a_stop_while_files_move_into_place_is_completed(cli, tmp_path, monkeypatch):
    cli("run", CLEAN, "--out", tmp_path)
    move = Path.replace

    def stopped(file, target):
        if target == tmp_path / "latest.parquet":
            raise KeyboardInterrupt
        return move(file, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stopped)
        cli("run", CLEAN, "--out", tmp_path, "--window", 20, status=1)
    assert not (tmp_path / "run.json").exists()
    assert_same(darkfigure.load(tmp_path), darkfigure.estimate(CLEAN, window=20))


@pytest.mark.parametrize("name", ["estimates.parquet", "deaths.parquet", "run.json", "report.html"])
def test_other_peoples_files_are_kept(cli, tmp_path, name):
    pl.DataFrame({"mine": [1]}).write_parquet(tmp_path / name)
    assert name in cli("run", CLEAN, "--out", tmp_path, status=2).err
    assert pl.read_parquet(tmp_path / name).columns == ["mine"]


@pytest.fixture
def cluster(tmp_path_factory):
    """A Dask scheduler and two worker processes on loopback, which start in a folder of their own."""
    from distributed import Client

    home, dask = tmp_path_factory.mktemp("dask"), [sys.executable, "-m", "dask"]
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "address.json",
    ]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [subprocess.Popen([*dask, *words, *shared], cwd=home, stderr=subprocess.DEVNULL) for words in commands]
    try:
        wait_for((home / "address.json").exists)
        with Client(scheduler_file=str(home / "address.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_tables_even_if_a_worker_dies(cluster, world, long_sweep, tmp_path, monkeypatch):
    (address, worker), (arguments, whole) = cluster, long_sweep
    monkeypatch.setattr("darkfigure.run.RUN_CELLS", 1000)
    assert_same(darkfigure.estimate(world, scheduler=address), darkfigure.estimate(world))
    with subprocess.Popen([*PROGRAM, *arguments, "--out", tmp_path, "--scheduler", address, "--quiet"]) as job:
        wait_for(lambda: chunks_done(tmp_path) or job.poll() is not None)
        worker.kill()
        assert not (tmp_path / "run.json").exists()
    assert job.returncode == 0
    assert_same(darkfigure.load(tmp_path), whole)


def test_an_unreachable_scheduler(cli, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        assert "cannot reach" in cli("run", CLEAN, "--out", tmp_path, "--scheduler", address, status=2).err
