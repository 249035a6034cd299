"""The one place where a file's bytes become text."""

import json
import re
import unicodedata
from collections.abc import Iterator

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|$)")


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32. An old code page's accents become `UNREADABLE`, and its numbers are the same."""
    return content.decode(json.detect_encoding(content), "replace")


def as_utf8(content: bytes) -> bytes:
    """For formats that count bytes, or may hold binary data: only UTF-16 and UTF-32 change, and a mark in front."""
    return decode(content).encode() if b"\0" in content[:4] else content.removeprefix(b"\xef\xbb\xbf")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """From 1, and one at a time: a list of millions of them would dwarf the numbers."""
    return enumerate((match[0].rstrip("\r\n") for match in _LINE.finditer(text)), 1)


def spells(written: str, name: str) -> bool:
    """Whether a name in a file stands for this one, in any case of letters and with its accents perhaps unreadable."""
    written, name = (unicodedata.normalize("NFC", each).lower() for each in (written, name))
    return bool(re.fullmatch(r"[^\x00-\x7f]+".join(map(re.escape, re.split(f"{UNREADABLE}+", written))), name))
