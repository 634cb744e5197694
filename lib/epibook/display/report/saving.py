"""Write several files to one folder: all of them, or none."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path


def write_together(folder: Path, contents: Mapping[str, bytes]) -> None:
    """If any file cannot be written, every existing one is left as it was."""
    if not folder.is_dir():
        raise ValueError(f"The folder {folder} does not exist: create it first.")
    for name in contents:
        if (folder / name).is_dir():
            raise ValueError(f"{folder / name} is a folder: choose another name.")
    with tempfile.TemporaryDirectory(dir=folder, prefix=".epibook-") as scratch:
        staged = []
        for count, (name, content) in enumerate(contents.items()):
            new, old = Path(scratch, f"new{count}"), Path(scratch, f"old{count}")
            new.write_bytes(content)
            if (folder / name).exists():
                shutil.copy2(folder / name, old)
                shutil.copymode(old, new)
            staged.append((folder / name, new, old))
        try:
            for target, new, _ in staged:
                os.replace(new, target)
        except BaseException:
            for target, new, old in staged:
                if not new.exists() and old.exists():
                    os.replace(old, target)
                elif not new.exists():
                    target.unlink()
            raise
