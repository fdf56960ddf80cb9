"""The command line. Commands import the engine only when they run, so that --help is instant."""

import errno
import gc
import logging
import os
import sys
import traceback

import click

from .._version import __version__
from ..errors import InputError
from ..text import printable
from . import accuracy, estimating, files

_EXAMPLES = """\b
Examples:
  darkfigure run --out results                      a simulated world
  darkfigure run counts.csv --out results           your own table
  darkfigure fetch jhu                              download the world,
  darkfigure run jhu --out world                    then estimate it
  darkfigure sweep counts.csv --out sweep --vary deaths.ifr=0.005,0.01

\b
Exit status: 0 done, 2 bad input or usage, 1 anything else."""


@click.group(
    commands=[*estimating.COMMANDS, *files.COMMANDS, *accuracy.COMMANDS],
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="darkfigure %(version)s")
def darkfigure() -> None:
    """Estimate how many infections an epidemic really had, from reported cases, deaths and tests."""


class _PlainLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(printable(record.getMessage()), err=True)


def _explain(error: BaseException, resumable: bool) -> str:
    kept = " Finished chunks are kept: repeat the command with --resume." * resumable
    if isinstance(error, click.Abort | KeyboardInterrupt):
        return f"Interrupted.{kept}"
    if isinstance(error, MemoryError):
        return f"Error: out of memory. Use fewer --threads or --draws, or a larger --step.{kept}"
    full = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if getattr(error, "errno", None) in full or any(os.strerror(code) in str(error) for code in full):
        return f"Error: the disk is full, and earlier results are untouched. Free some space.{kept}"
    if isinstance(error, OSError):
        return f"Error: {str(error).rstrip('.')}.{kept}"
    if os.environ.get("DARKFIGURE_DEBUG"):
        traceback.print_exception(error)
    return f"Error: a fault in darkfigure ({error!r}). Please report it; DARKFIGURE_DEBUG=1 shows where it arose."


def execute(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    log, handler = logging.getLogger("darkfigure"), _PlainLog()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        return darkfigure.main(arguments, "darkfigure", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return 2
    except InputError as error:
        log.error("Error: %s", error)
        return 2
    except SystemExit:
        raise
    except BaseException as error:  # Polars' panics are not Exceptions
        log.error("%s", _explain(error, resumable=arguments[0] in ("run", "sweep")))
        return 1
    finally:
        log.removeHandler(handler)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a job whose locale is ASCII
    # Imports make a million lasting objects, and searching them for cycles would be a third of a short run.
    gc.set_threshold(1_000_000)
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
