"""Where the browser and the built book are, for the tests and the benchmark."""

import os
import shutil
from pathlib import Path

SITE = Path(__file__).resolve().parents[1] / "_build" / "html"
NOT_FOUND = "Chromium was not found: put it on the PATH, or set EPIBOOK_CHROMIUM."


def find_chromium() -> str | None:
    setting = os.environ.get("EPIBOOK_CHROMIUM")
    names = [setting] if setting else ["google-chrome", "chromium", "chromium-browser"]
    return next(filter(None, map(shutil.which, names)), None)
