"""A Sphinx extension that shows Binder and repository buttons only where they will work."""

import re
import subprocess
from pathlib import Path
from typing import Any

_GITHUB = re.compile(
    r"(?:\w+://)?(?:[^/@]+@)?(?:www\.)?github\.com(?::\d+)?[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?"
)


def github_address(url: str) -> str | None:
    """The public page of a GitHub repository, without any credentials that the URL holds."""
    match = _GITHUB.fullmatch(url.strip())
    return f"https://github.com/{match[1]}" if match else None


def public_address(setting: str, folder: Path) -> str | None:
    """The address from the setting, else from a remote on GitHub, origin first."""
    if setting:
        if not (address := github_address(setting)):
            raise ValueError(
                "repository.url in _config.yml must be empty, or of the form "
                "https://github.com/OWNER/NAME."
            )
        return address
    if not (folder / ".git").exists():  # an unpacked copy may lie inside another repository
        return None
    try:
        command = ["git", "config", "--local", "--get-regexp", r"^remote\..*\.url$"]
        listing = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    except FileNotFoundError:
        return None
    remotes = sorted(listing.splitlines(), key=lambda line: not line.startswith("remote.origin."))
    return next(filter(None, (github_address(line.partition(" ")[2]) for line in remotes)), None)


def _configure(app: Any, config: Any) -> None:
    options = config.html_theme_options
    address = public_address(options.get("repository_url") or "", Path(app.srcdir))
    options["repository_url"] = address or ""
    options["use_repository_button"] = bool(address)
    binder = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    options["launch_buttons"] = binder if address else {}


def setup(app: Any) -> dict[str, bool]:
    app.connect("config-inited", _configure, priority=100)
    return {"parallel_read_safe": True}
