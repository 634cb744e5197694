"""How the grader names and writes its files, and who may read them."""

import contextlib
import hashlib
import os
import re
import stat
import sys
from pathlib import Path


def file_stem(student_id: str) -> str:
    """A name that every system allows, and that no other ID shares."""
    is_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", student_id)
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,60}", student_id) and not is_device:
        return student_id
    plain = re.sub(r"[^a-z0-9]+", "_", student_id)[:40]
    return f"{plain}~{hashlib.sha256(ascii(student_id).encode()).hexdigest()[:8]}"


def write_whole(path: Path, content: str | bytes, like: Path | None = None) -> None:
    """Replace a file in one step, so that an interruption leaves the old one or the new.

    It keeps its permissions, or takes those of `like`. A new file follows the umask.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            _copy_permissions(like or path, draft)
            # A student's text may hold half of a surrogate pair, which UTF-8 cannot encode.
            file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except PermissionError:
        raise ValueError(
            f"Cannot write {path}. If another program has it open, close it and run again."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(original: Path, draft: Path) -> None:
    # There may be no original, and some disks have no permissions.
    with contextlib.suppress(OSError):
        status = original.stat()
        draft.chmod(stat.S_IMODE(status.st_mode) | stat.S_IWUSR)
        if sys.platform != "win32":
            os.chown(draft, -1, status.st_gid)
