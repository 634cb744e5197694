"""Shorthand for typing in a paper's matrices."""


def rows(*lines: str) -> list[list[str]]:
    """Each line is one row, with commas between its entries."""
    return [line.split(",") for line in lines]
