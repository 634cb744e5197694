"""A number as a paper prints it, whose digits say how closely a result has to agree."""

import re
from decimal import Decimal

from epibook.errors import whole_number

_NUMBER = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?([eE][-+]?\d+)?")


class PrintedNumber:
    """Known to its last digit, or to `significant` digits where zeros only pad."""

    def __init__(self, printed: str, significant: int | None = None) -> None:
        self.text = printed.strip().replace("−", "-") if isinstance(printed, str) else ""
        if not _NUMBER.fullmatch(self.text):
            raise ValueError(
                f"Give the printed number as text, such as '1.470' or '2,991,000', so that its "
                f"digits are known; not {printed!r}."
            )
        self.value = Decimal(self.text.replace(",", ""))
        self.last_place = int(self.value.as_tuple().exponent)
        if significant is not None:
            digits = whole_number(significant, "significant", 1)
            self.last_place = self.value.adjusted() + 1 - digits

    def agrees(self, result: float, allowance: float = 0) -> bool:
        """Whether `result` rounds to this number, or comes within `allowance` of doing so."""
        rounding = Decimal(1).scaleb(self.last_place) / 2
        return abs(Decimal(repr(float(result))) - self.value) <= rounding + Decimal(repr(allowance))

    def alike(self, result: float) -> str:
        """`result`, written the way that this number is."""
        number, target, last = Decimal(repr(float(result))), self.value, self.last_place
        agrees = self.agrees(result)
        # A result of another size gets four digits at least, and no more than are stable.
        is_near = agrees or not number or (bool(target) and number.adjusted() == target.adjusted())
        most = max(target.adjusted() - last + 2, 4)
        digits = min(max(number.adjusted() - last + 1, 4), most)
        place = last if is_near else number.adjusted() + 1 - digits
        shown = Decimal(round((target if agrees else number).scaleb(-place))).scaleb(place)
        is_extreme = "e" in self.text.lower() or not -7 < shown.adjusted() < 15
        grouped = "," in self.text or (not is_near and abs(shown) >= 10_000)
        return format(shown, "e" if is_extreme and shown else ",f" if grouped else "f")
