"""The pinned series that the book is calibrated to: where it is, and how it is fetched."""

import os
import time
import uuid
from pathlib import Path

import pandas as pd
import pooch

from epibook.cases.reader import read_cases

URL = (
    "https://raw.githubusercontent.com/datasets/covid-19/"
    "81a87c6c0939785bce76612a47774cc27e2d5af5/data/countries-aggregated.csv"
)
SHA256 = "455d04c8597245333be36fff672fe1bbb07b5ceaa578097bf3553c2d8c084bec"
PATIENCE_SECONDS = 30
#: The waits before the second and the third attempt.
PAUSES_SECONDS = (1, 4)


class SeriesUnavailableError(OSError, ValueError):
    """The pinned series cannot be had: the download failed, or the file named is the wrong one."""


class _WrongChecksumError(OSError):
    pass


def load_cases(
    country: str = "Indonesia", path: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """One country's cumulative counts from the book's pinned series, as `read_cases` gives them.

    The series is JHU CSSE's, from 2020-01-22 to 2021-08-04. It is taken from `path`, else from
    the file named in the environment variable `EPIBOOK_CASES`, else from the cache, else it is
    downloaded. Its checksum is always verified: use `read_cases` for any other file.
    """
    return read_cases(fetch_series() if path is None else _verified(path, "path="), country)


def find_series() -> Path | None:
    """The pinned series, if it is at hand without a download.

    Raises `SeriesUnavailableError` if `EPIBOOK_CASES` names anything but the series.
    """
    if named := os.environ.get("EPIBOOK_CASES"):
        return _verified(named, "EPIBOOK_CASES")
    cached = _cached_file()
    try:
        return cached if pooch.file_hash(cached) == SHA256 else None
    except OSError:
        return None


def fetch_series(url: str = URL) -> Path:
    """The pinned series, downloaded from `url` into the cache unless it is already at hand.

    A damaged copy in the cache is replaced. `EPIBOOK_CACHE` overrides the cache's folder. A
    download that fails in a way that may pass is tried three times.
    """
    if found := find_series():
        return found
    cached, pauses = _cached_file(), list(PAUSES_SECONDS)
    while True:
        try:
            _download(url, cached)
            return cached
        except (OSError, ValueError) as error:
            cause, may_pass = _diagnose(error, cached)
            if not (may_pass and pauses):
                raise SeriesUnavailableError(
                    f"Could not fetch the case series: {cause}. Try again, or save {url} by other "
                    "means and set the environment variable EPIBOOK_CASES to its path."
                ) from error
        time.sleep(pauses.pop(0))


def _cached_file() -> Path:
    folder = os.environ.get("EPIBOOK_CACHE") or pooch.os_cache("epibook")
    return Path(folder).expanduser().resolve() / "countries-aggregated.csv"


def _download(url: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    # A file made by `tempfile`, as in `pooch.retrieve`, would be closed to the rest of a class.
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with draft.open("xb") as file:
            pooch.HTTPDownloader(timeout=PATIENCE_SECONDS)(url, file, None)
        if pooch.file_hash(draft) != SHA256:
            raise _WrongChecksumError
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _diagnose(error: Exception, cached: Path) -> tuple[str, bool]:
    """The cause of a failed download, and whether it may pass within seconds."""
    if isinstance(error, _WrongChecksumError):
        # A transfer of undeclared length that is cut short shows only here.
        return "the file that arrived has the wrong checksum, and was discarded", True
    if isinstance(error, ValueError):
        return "the address is not a valid one that begins with https:// or http://", False
    if not hasattr(error, "response"):  # every error of the HTTP client has this attribute
        cause = f"the cache {cached.parent} cannot be written to"
        if os.path.exists(cached) and not os.access(cached, os.R_OK):
            cause += ", and its owner must let you read the copy in it"
        return f"{cause} (EPIBOOK_CACHE chooses another folder)", False
    if error.response is not None:
        status = error.response.status_code
        return f"the server answered with status {status}", status in (408, 429) or status >= 500
    if error.args and hasattr(error.args[0], "reason"):  # why no connection was made
        return "the server could not be reached", False
    return "the connection broke, or the server fell silent", True


def _verified(named: str | os.PathLike[str], setting: str) -> Path:
    if not isinstance(named, str | os.PathLike):
        raise ValueError(f"Give path= as the name of a file, not {named!r}.")
    path = Path(named).expanduser()
    mend = f"Correct {setting} or remove it, and the series is taken from the cache or downloaded."
    try:
        checksum = pooch.file_hash(path)
    except OSError as error:
        raise SeriesUnavailableError(
            f"{setting} names {path}, which is not a readable file ({error.strerror}). {mend}"
        ) from None
    if checksum != SHA256:
        raise SeriesUnavailableError(
            f"{setting} names {path}, which is not the pinned series: its SHA-256 begins "
            f"{checksum[:12]}, not {SHA256[:12]}. {mend} To read a file of your own, or a copy "
            "that a spreadsheet has saved again, use read_cases."
        )
    return path
