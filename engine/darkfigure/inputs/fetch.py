"""Downloading a publisher's files into the cache."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import httpx
import tenacity
from tqdm import tqdm

from .._version import __version__
from ..errors import InputError, listing
from ..settings import Settings
from .decoding import too_large
from .files import open_sources
from .limits import MAX_TEXT_BYTES
from .publishers import cache_folder, downloads, recognise


class DownloadError(OSError):
    """The network or the publisher failed. Nothing in the cache has changed."""


def _is_passing(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.status_code >= 500 or error.response.status_code == 429
    return isinstance(error, httpx.TransportError | httpx.DecodingError)


def _explain(error: httpx.HTTPError, url: str) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        cure = "Try again later." if _is_passing(error) else "The file may have moved; download it by hand."
        return f"{url}: the server answered {error.response.status_code} {error.response.reason_phrase}. {cure}"
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
        return f"Cannot reach {httpx.URL(url).host}: you seem to be offline. Connect, or download {url} by hand."
    if isinstance(error, httpx.TimeoutException):
        return f"{url}: the server stopped answering. Try again, or raise --timeout."
    return f"{url}: the connection was cut before the file was complete. Try again."


def _download(client: httpx.Client, url: str, file: Path, quiet: bool) -> None:
    with client.stream("GET", url) as response, file.open("wb") as out:
        response.raise_for_status()
        size = int(response.headers.get("content-length", 0)) or None
        with tqdm(total=size, desc=file.name, unit="B", unit_scale=True, disable=quiet or None) as bar:
            for block in response.iter_bytes():
                out.write(block)
                bar.update(response.num_bytes_downloaded - bar.n)
                if out.tell() > MAX_TEXT_BYTES:
                    raise too_large(Path(file.name))


def _verify(file: Path, url: str) -> None:
    try:
        known = recognise(next(open_sources(file, Settings())).headers)
    except InputError:
        known = None
    if known is None:
        is_page = re.match(rb"\s*<", file.read_bytes()[:200])
        what = "an HTML page" if is_page else "something other than the publisher's table"
        raise DownloadError(f"{url}: the server sent {what}. The file may have moved; download it by hand.")


def fetch(source: str, mirror: str | None, timeout: float, retries: int, quiet: bool) -> list[Path]:
    """All of a source's files are downloaded and checked before any replaces an earlier copy."""
    if source not in downloads():
        raise InputError(f"There is no source {source!r}. Choose one of {listing(downloads(), 20)}.")
    folder = cache_folder() / source
    folder.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=f".{source}-", dir=folder.parent))
    retrying = tenacity.Retrying(
        stop=tenacity.stop_after_attempt(retries + 1),
        wait=tenacity.wait_exponential(multiplier=0.25, max=10),
        retry=tenacity.retry_if_exception(_is_passing),
        reraise=True,
    )
    headers = {"user-agent": f"darkfigure/{__version__}"}
    try:
        with httpx.Client(timeout=timeout, follow_redirects=True, headers=headers) as client:
            for address in downloads()[source]:
                name = address.rpartition("/")[2]
                url = f"{mirror.rstrip('/')}/{name}" if mirror else address
                file = staging / (name.removesuffix(".csv") + ".csv")
                try:
                    retrying(_download, client, url, file, quiet)
                except (httpx.InvalidURL, httpx.UnsupportedProtocol):
                    raise InputError(f"--mirror {mirror}: is not a web address. Begin it with https://.") from None
                except httpx.HTTPError as error:
                    raise DownloadError(_explain(error, url)) from None
                _verify(file, url)
        if not folder.exists():
            staging.rename(folder)
        for file in sorted(staging.glob("*")):
            os.replace(file, folder / file.name)  # noqa: PTH105
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return sorted(folder.iterdir())
