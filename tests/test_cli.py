import os
import subprocess
import sys

import pytest

import darkfigure
from darkfigure import threads
from darkfigure.cli import darkfigure as commands
from support import CLEAN, PROGRAM


def test_help_imports_neither_numba_nor_polars():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], "run", "--help"], capture_output=True, text=True
    )
    assert "Examples" in done.stdout and "--window" in done.stdout
    assert "click" in done.stderr and "numba" not in done.stderr and "polars" not in done.stderr


def test_every_command_has_help(cli):
    assert all(f"darkfigure {name}" in cli(name, "--help").out for name in commands.commands)
    assert darkfigure.__version__ in cli("--version").out


def test_without_input_the_world_is_simulated(cli, tmp_path):
    printed = cli("run", "--out", tmp_path, "--draws", 20).out
    assert "SIMULATED" in printed and "truth" in printed and "covid19-v1" in printed
    assert darkfigure.load(tmp_path).record["simulated"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "tanh_sir.orign=2020-01-01"], "Did you mean tanh_sir.origin"),
        (["--set", "deaths.ifr=7"], "above 0 up to 1"),
        (["--set", "deaths.ifr=nan"], "deaths.ifr"),
        (["--set", "draws"], "NAME=VALUE"),
        (["--window", "0"], "window"),
        (["--to", "yesterday"], "YYYY-MM-DD"),
        (["--to", "2019-01-01"], "leaves none"),
        (["--methods", "chao"], "no method 'chao'"),
        (["--regions", "Nroth"], "Did you mean North"),
        (["--config", "absent.toml"], "absent.toml"),
        (["--ages", "absent.csv"], "no such file"),
        (["--set", "combined.preset=flu"], "covid19-v1"),
        (["--colour"], "No such option"),
    ],
)
def test_bad_usage(cli, tmp_path, arguments, message):
    assert message in cli("run", CLEAN, "--out", tmp_path, *arguments, status=2).err


def test_a_batch_job_gets_plain_text(tmp_path):
    (tmp_path / "odd.csv").write_text(CLEAN.read_text().replace("North", "\x1b[31mZürich"), encoding="utf-8")
    job, plain = (
        [*PROGRAM, "run", tmp_path / "odd.csv", "--out", tmp_path / "out"],
        os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    done = subprocess.run(job, capture_output=True, env=plain, check=True)
    assert b"rich" in done.stdout and b"\x1b" not in done.stdout + done.stderr
    quiet = subprocess.run([*job, "--quiet"], capture_output=True, check=True)
    assert quiet.stdout + quiet.stderr == b""


def test_threads_follow_the_jobs_allowance(monkeypatch):
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": "1"})
    assert threads.allowed_threads() == 1
    threads.limit_libraries(None)
    assert os.environ["POLARS_MAX_THREADS"] == os.environ["NUMBA_NUM_THREADS"] == "1"


def test_compiling_is_announced_once_and_cached_outside_the_package(tmp_path):
    job, fresh = [*PROGRAM, "check", CLEAN, "--no-clean"], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(job, capture_output=True, text=True, env=fresh, check=True).stderr for _ in range(2)
    )
    assert first.count("Compiling") == 1 and "Compiling" not in second
    assert {file.name.partition(".")[0] for file in tmp_path.rglob("*.nbi")} == {"grid"}
