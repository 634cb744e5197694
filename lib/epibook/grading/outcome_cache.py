"""Remember each run, so that entering written marks does not mean running every notebook again."""

import json
from dataclasses import asdict
from pathlib import Path

from epibook.grading.autograde import Outcome
from epibook.grading.saving import file_stem, write_whole


class OutcomeCache:
    """A cache: a record that is lost, damaged or out of date only costs a run."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def recall(self, student_id: str, inputs: str | None = None) -> Outcome | None:
        """The last outcome, if it came from these inputs or if none are named."""
        try:
            record = json.loads(self._path(student_id).read_bytes())
            return Outcome(**record["outcome"]) if inputs in (None, record["inputs"]) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def keep(self, student_id: str, inputs: str, outcome: Outcome) -> None:
        record = {"inputs": inputs, "outcome": asdict(outcome)}
        write_whole(self._path(student_id), json.dumps(record))

    def _path(self, student_id: str) -> Path:
        return self._folder / f"{file_stem(student_id)}.json"
