"""What one cell of a student's notebook may use before it is stopped."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    seconds: float = 60
    memory_megabytes: float = 2000
    disk_megabytes: float = 200
