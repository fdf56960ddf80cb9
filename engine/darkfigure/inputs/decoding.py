"""From the bytes of a text file to UTF-8."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from ..errors import InputError
from .limits import MAX_TEXT_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"


def too_large(path: Path) -> InputError:
    return InputError(f"{path}: is over the limit of {MAX_TEXT_BYTES // 2**30} GiB. Split it, or save it as Parquet.")


def _unpack(path: Path) -> bytes:
    content = path.read_bytes()
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(path) as packed:
            size = 0
            while block := packed.read(2**24):  # measured first, so that an archive bomb allocates nothing
                size += len(block)
                if size > MAX_TEXT_BYTES:
                    raise too_large(path)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip archive is damaged ({error}). Download or pack it again.") from None


def _legacy_encoding(content: bytes) -> str | None:
    """Western code pages first, where they give plausible words: detectors misjudge tables of mostly digits."""
    words = b" ".join(sorted(set(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", content[:2_000_000]))))
    plausible = rf"(?:[ -~\xa0’–°]|(?<![a-z])[{_ACCENTED.upper()}]|[{_ACCENTED}]|(?<=[A-Z])[{_ACCENTED.upper()}])*+"
    for encoding in ("cp1252", "cp850", "mac_roman"):
        text = words.decode(encoding, errors="replace")
        if re.fullmatch(plausible, text) and not re.search(r"[^ -~]{4}", text):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(content[:2_000_000]).best()
    return best.encoding if best else None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def read_utf8(path: Path, given: str | None) -> tuple[bytes, str, str | None]:
    """The content with plain line ends, its encoding, and a word to check by eye if that was a guess."""
    content = _unpack(path)
    encoding, guessed = _marked_encoding(content) or given or "utf-8", None
    if not (encoding == "utf-8" and content.isascii()):
        try:
            try:
                text = content.decode(encoding)
            except UnicodeError:
                mixed = re.search(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]", content)  # UTF-8 with a stray byte
                if encoding != "utf-8" or given or mixed or not (legacy := _legacy_encoding(content)):
                    raise
                encoding, text = legacy, content.decode(legacy)
                guessed = next(iter(re.findall(r"\w*[^\x00-\x7f]\w*", text[:2_000_000])), "")
        except LookupError:
            raise InputError(f"--encoding {given}: no such encoding. Try utf-8, cp1252 or utf-16.") from None
        except UnicodeError as error:
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{path}, row {row}: is not {encoding} text. Name its encoding with --encoding.") from None
        content = text.replace("\ufeff", "").encode()
    content = content.rstrip(b"\x1a\0")
    if (at := content.find(b"\0", 0, 4096)) >= 0:
        row = content.count(b"\n", 0, at) + 1
        raise InputError(
            f"{path}, row {row}: holds a zero byte, so is no text. Give CSV, TSV, Excel, Parquet or Arrow."
        )
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding, guessed
