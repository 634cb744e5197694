"""Run cells in a Jupyter kernel that may loop, crash or flood. This is no security barrier."""

import contextlib
import os
import queue
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, cast

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from jupyter_client.provisioning import LocalProvisioner

from epibook.grading.limits import Limits

_MEGABYTE = 2**20
_PATIENCE_AT_START = 120
_PATIENCE_AFTER_INTERRUPT = 3
# The rest of the instructor's environment may hold passwords.
_INHERITED = {
    *("PATH", "HOME", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "PYTHONPATH", "MPLCONFIGDIR"),
    *("SYSTEMROOT", "WINDIR", "COMSPEC", "PATHEXT", "USERPROFILE", "APPDATA", "LOCALAPPDATA"),
}


@dataclass(frozen=True)
class Failure:
    kind: str
    message: str
    #: The cell did not end by itself.
    stopped: bool = False


class Kernel:
    """A kernel in a scratch folder. If a cell kills it, it is restarted and brought up to date."""

    def __init__(self, limits: Limits, variables: dict[str, str]) -> None:
        self._limits, self._variables = limits, variables
        self._history: list[str] = []
        self._running: contextlib.ExitStack | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def run(self, code: str, *, remember: bool = True) -> Failure | None:
        """Run a cell. Only those to `remember` are run again after a restart."""
        while not self._running:
            self._start()
            for earlier in list(self._history):
                failure = self._execute(earlier)
                if failure and failure.stopped:
                    self._history.remove(earlier)
                if not self._running:
                    break
        failure = self._execute(code)
        if remember and not (failure and failure.stopped):
            self._history.append(code)
        return failure

    def _start(self) -> None:
        self._running = stack = contextlib.ExitStack()
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        self._folder = Path(scratch, "work")
        self._folder.mkdir()
        environment = {name: value for name, value in os.environ.items() if name in _INHERITED}
        environment |= dict.fromkeys(["TMPDIR", "TEMP", "TMP", "IPYTHONDIR"], str(self._folder))
        environment |= {"OMP_NUM_THREADS": "1", "PIP_NO_INDEX": "1", **self._variables}
        # With no folders to search, the only kernel is that of the Python which runs this.
        self._manager = KernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(Path(scratch, "connection.json")),
        )
        self._manager.start_kernel(
            cwd=self._folder,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            extra_arguments=["--HistoryManager.enabled=False"],
        )
        self._process = psutil.Process(cast(LocalProvisioner, self._manager.provisioner).pid)
        stack.callback(self._kill)
        # Nobody listens to the channel for output, so any amount of it is dropped at its source.
        self._client = self._manager.client()
        self._client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        stack.callback(self._client.stop_channels)
        if not isinstance(self._reply(self._client.kernel_info(), _PATIENCE_AT_START), dict):
            raise RuntimeError("A Jupyter kernel did not start. Check that ipykernel is installed.")

    def _kill(self) -> None:
        for child in self._family()[1:]:
            with contextlib.suppress(psutil.Error):
                child.kill()
        self._manager.shutdown_kernel(now=True)

    def _stop(self) -> None:
        if self._running:
            self._running.close()
        self._running = None

    def _execute(self, code: str) -> Failure | None:
        request = self._client.execute(
            code, store_history=False, allow_stdin=False, stop_on_error=False
        )
        reply = self._reply(request, self._limits.seconds)
        if reply is None:
            self._manager.interrupt_kernel()
            if not isinstance(self._reply(request, _PATIENCE_AFTER_INTERRUPT), dict):
                self._stop()
            return Failure("Stopped", f"it ran for over {self._limits.seconds:g} s", stopped=True)
        if isinstance(reply, dict) and any(
            payload.get("source") == "ask_exit" for payload in reply.get("payload", [])
        ):
            reply = "it shut the kernel down"
        if isinstance(reply, str):
            self._stop()
            return Failure("Stopped", reply, stopped=True)
        if reply["status"] == "ok":
            return None
        return Failure(str(reply.get("ename"))[:40], str(reply.get("evalue"))[:300])

    def _reply(self, request: str, seconds: float) -> dict[str, Any] | str | None:
        """The kernel's reply, or why it must be killed, or None if time ran out."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with contextlib.suppress(queue.Empty):
                message = self._client.get_shell_msg(timeout=0.1)
                if message["parent_header"].get("msg_id") == request:
                    return self._excess() or message["content"]
            if not self._manager.is_alive():
                return "it crashed the kernel"
            if excess := self._excess():
                return excess
        return None

    def _family(self) -> list[psutil.Process]:
        try:
            return [self._process, *self._process.children(recursive=True)]
        except psutil.Error:
            return []

    def _excess(self) -> str | None:
        with contextlib.suppress(psutil.Error, OSError):  # either may vanish while we count
            memory = sum(process.memory_info().rss for process in self._family())
            if memory > self._limits.memory_megabytes * _MEGABYTE:
                return f"it used over {self._limits.memory_megabytes:g} MB of memory"
            disk = sum(path.lstat().st_size for path in self._folder.rglob("*"))
            if disk > self._limits.disk_megabytes * _MEGABYTE:
                return f"it wrote over {self._limits.disk_megabytes:g} MB of files"
        return None
