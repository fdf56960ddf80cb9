"""Telling the user, on standard error, that work is going on."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

from numba.core import event

Step = TypeVar("Step")
_LINE_SECONDS = 5.0
log = logging.getLogger("darkfigure")


class _FirstCompile(event.Listener):
    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said:
            self.said = True
            log.info("Compiling the kernels that this run needs. This takes up to a minute, and only happens once.")

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def announce_compiling() -> Iterator[None]:
    with event.install_listener("numba:compile", _FirstCompile()):
        yield


def progress(steps: Iterator[Step], done: int, total: int, quiet: bool) -> Iterator[Step]:
    """A bar on a terminal, and a plain line now and then in a log. Short work shows neither."""
    if not quiet and total > 1 and sys.stderr.isatty():
        from tqdm import tqdm

        yield from tqdm(steps, initial=done, total=total, unit="chunk", delay=1, leave=False)
        return
    said = monotonic()
    for count, step in enumerate(steps, done + 1):
        if not quiet and monotonic() - said > _LINE_SECONDS:
            said = monotonic()
            log.info("%s of %s chunks done", f"{count:,}", f"{total:,}")
        yield step
