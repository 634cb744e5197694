"""Which encoding a text file is in."""

import codecs
import contextlib
from collections.abc import Iterator
from pathlib import Path

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = [
    "utf-8",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
]
# Windows text amid UTF-8: a row that was typed in another editor, or the whole file.
STRAY_BYTES = "epibook-cp1252"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_windows_text)


def detect_encoding(path: Path, country: str | None) -> str:
    """The encoding that the file marks, else a code page that spells the country, else UTF-8.

    Digits are alike in all code pages. Bytes that are not UTF-8 are read as `STRAY_BYTES`.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if country and not country.isascii():
        try:
            for _ in codecs.iterdecode(_blocks(path), "utf-8"):
                pass
        except UnicodeDecodeError:
            return _page_that_spells(country, path)
    return "utf-8"


def _page_that_spells(name: str, path: Path) -> str:
    spellings: dict[bytes, str] = {}
    for page in CODE_PAGES:
        for form in (name, name.upper(), name.title(), name.capitalize()):
            with contextlib.suppress(UnicodeEncodeError):
                spellings.setdefault(form.encode(page).lower(), page)
    for block in map(bytes.lower, _blocks(path)):
        for spelling, page in spellings.items():
            if spelling in block:
                return page
    return "utf-8"


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(2**20):
            yield block + file.readline(2**20)
