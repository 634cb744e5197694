"""The loader, against a server on the loopback interface and a small stand-in for the series."""

import hashlib
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import epibook as eb
from epibook.__main__ import main as epibook_main
from epibook.cases import SeriesUnavailableError, download, fetch_series, find_series
from epibook.cases.__main__ import main

SERIES = b"Date,Country,Confirmed\n2020-03-01,Indonesia,1\n2020-03-02,Indonesia,3\n"


class Handler(BaseHTTPRequestHandler):
    """The address /503/cut/whole is answered in those three ways in turn, and then as the last."""

    requests = 0

    def do_GET(self):
        ways = self.path.split("/")[1:]
        way = ways[min(Handler.requests, len(ways) - 1)]
        Handler.requests += 1
        if way == "silent":
            self.rfile.read()  # until the client gives up
        if way in ("silent", "dropped"):
            return
        self.send_response(int(way) if way.isdigit() else 200)
        if way != "unmeasured":
            self.send_header("Content-Length", str(len(SERIES)))
        self.end_headers()
        part = SERIES[:30]
        bodies = {"altered": SERIES.replace(b"3", b"4"), "cut": part, "unmeasured": part}
        self.wfile.write(bodies.get(way, SERIES))

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.fixture
def closed():
    """An address whose port is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}/whole"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The waits between attempts, which are noted and not sat through."""
    noted = []
    monkeypatch.setattr(Handler, "requests", 0)
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=noted.append))
    return noted


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch, closed):
    monkeypatch.delenv("EPIBOOK_CASES", raising=False)
    monkeypatch.setenv("EPIBOOK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "SHA256", hashlib.sha256(SERIES).hexdigest())
    # Even a failing test must not reach for the public address.
    monkeypatch.setattr(fetch_series, "__defaults__", (closed,))
    return tmp_path / "cache"


def test_a_download_is_kept_and_then_used_in_silence(server, cache, capfd):
    assert find_series() is None
    assert not cache.exists()
    path = fetch_series(f"{server}/whole")
    assert path.read_bytes() == SERIES
    capfd.readouterr()
    assert find_series() == fetch_series() == path
    assert eb.load_cases()["confirmed"].tolist() == [1, 3]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("faults", ["503", "429/500", "cut/dropped", "unmeasured", "silent"])
def test_a_passing_fault_is_outlasted(server, cache, pauses, monkeypatch, faults):
    monkeypatch.setattr(download, "PATIENCE_SECONDS", 2)
    path = fetch_series(f"{server}/{faults}/whole")
    assert path.read_bytes() == SERIES and list(cache.iterdir()) == [path]
    assert len(pauses) == len(faults.split("/"))


@pytest.mark.parametrize(
    ("name", "cause", "attempts"),
    [
        ("altered", "wrong checksum", 3),
        ("cut", "broke", 3),
        ("503", "status 503", 3),
        ("404", "status 404", 1),
        ("403", "status 403", 1),
    ],
)
def test_a_failed_download_leaves_no_file(server, cache, name, cause, attempts):
    with pytest.raises(SeriesUnavailableError, match=f"{cause}.*EPIBOOK_CASES"):
        fetch_series(f"{server}/{name}")
    assert Handler.requests == attempts and not list(cache.iterdir())


def test_an_unreachable_server_is_not_waited_for(closed, cache, pauses):
    with pytest.raises(SeriesUnavailableError, match="could not be reached"):
        fetch_series(closed)
    assert not pauses and not list(cache.iterdir())


def test_a_mirror_must_be_an_address(pauses):
    with pytest.raises(SeriesUnavailableError, match="begins with https://"):
        fetch_series("cases.csv")
    assert not pauses


@pytest.mark.parametrize("mask", [0o022, 0o002, 0o077])
def test_the_file_and_its_folder_follow_the_umask(server, cache, umask, mask):
    umask(mask)
    path = fetch_series(f"{server}/whole")
    assert path.stat().st_mode & 0o777 == 0o666 & ~mask
    assert cache.stat().st_mode & 0o777 == 0o777 & ~mask


def test_a_cache_that_cannot_be_written(server, cache):
    cache.write_text("a file in the folder's place")
    with pytest.raises(SeriesUnavailableError, match="EPIBOOK_CACHE chooses another"):
        fetch_series(f"{server}/whole")


def test_a_damaged_cache_is_replaced(server):
    fetch_series(f"{server}/whole").write_bytes(SERIES[:-5])
    assert find_series() is None
    assert fetch_series(f"{server}/whole").read_bytes() == SERIES


def test_the_path_comes_before_the_variable_and_that_before_the_cache(
    server, tmp_path, monkeypatch
):
    fetch_series(f"{server}/whole")
    copy = tmp_path / "copy.csv"
    copy.write_bytes(SERIES)
    monkeypatch.setenv("EPIBOOK_CASES", str(copy))
    assert find_series() == copy
    monkeypatch.setenv("EPIBOOK_CASES", str(tmp_path / "absent.csv"))
    assert len(eb.load_cases(path=copy)) == 2
    with pytest.raises(SeriesUnavailableError, match="EPIBOOK_CASES names .*absent.csv"):
        eb.load_cases()


def test_a_named_file_must_be_the_pinned_one(tmp_path):
    other = tmp_path / "other.csv"
    other.write_bytes(SERIES + b"2020-03-03,Indonesia,4\n")
    with pytest.raises(SeriesUnavailableError, match="not the pinned series.*use read_cases"):
        eb.load_cases(path=other)
    assert other.exists()


def test_the_command_prints_the_path(server, capsys):
    main(["--url", f"{server}/whole"])
    assert epibook_main(["cases", "--url", f"{server}/whole"]) == 0
    assert capsys.readouterr().out == f"{find_series()}\n" * 2


@pytest.mark.parametrize("words", [["epibook", "cases"], ["epibook.cases"]])
def test_the_command_fails_in_one_paragraph(closed, words):
    command = [sys.executable, "-m", *words, "--url", closed]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("Could not fetch")
    assert done.stderr.count("\n") == 1
