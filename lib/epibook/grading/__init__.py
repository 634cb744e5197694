"""Release the assignments, and grade what students hand in. It needs the extra `instructor`."""
