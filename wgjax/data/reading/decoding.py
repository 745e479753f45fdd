"""From a path or stream to bytes, and from bytes to text."""

import codecs
import sys
from pathlib import Path
from typing import Any

from .cells import flag

MAX_BYTES = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def content(source: Any, limit: int = MAX_BYTES) -> bytes:
    """The bytes of a path, of standard input for "-", or of an open file."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        data = source.read(limit + 1)
    elif Path(source).stat().st_size > limit:
        data = None
    else:
        with open(source, "rb") as file:
            data = file.read(limit + 1)
    if data is None or len(data) > limit:
        raise ValueError(f"it is larger than the limit of {limit // 2**20} MiB")
    return codecs.BOM_UTF8 + data.encode() if isinstance(data, str) else data


def _guess(data: bytes) -> str:
    head = data[:4096]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 and not head[1 - start :: 2].count(0) > len(head) / 8:
            return name
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"  # digits and separators are the same in every legacy code page; only names can differ
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, with every kind of line ending as a newline."""
    name = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _guess(data)
    try:
        text = data.decode(name, "replace" if name == "cp1252" else "strict")
    except LookupError as error:
        raise ValueError(f"unknown encoding {name!r}") from error
    except UnicodeError as error:
        raise ValueError(f"it is not valid {name} text ({error}). Give the {flag('encoding', 'NAME')}") from error
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise ValueError("it is not a text file. Save it as CSV or xlsx")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
