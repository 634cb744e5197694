"""A paper's printed claims beside their recomputation. Every verdict is computed here."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.claims.causes import Cause
from epibook.claims.digits import PrintedNumber
from epibook.displayable import Displayable, to_markdown
from epibook.errors import finite_number, require_known
from epibook.numerics.identity import is_zero

REPRODUCED = "reproduced"
CHANGED = "reproduced with a stated change"
DIFFERS = "differs"
UNCHECKED = "cannot be checked"
VERDICTS = (REPRODUCED, CHANGED, DIFFERS, UNCHECKED)

#: Under these keys of its metadata a displayed table stores its rows and their causes, for other
#: pages to gather.
METADATA_KEY = "epibook_claims"
CAUSES_KEY = "epibook_causes"

#: What was computed, as text; the verdict; and any remarks on it.
Outcome = tuple[str, str, *tuple[str, ...]]


@dataclass(frozen=True)
class Claim(Displayable):
    """One printed claim, its place in the paper, what was computed, and the verdict."""

    where: str
    claim: str
    printed: str
    computed: str
    verdict: str
    #: The change under which the claim holds, or what else the reader should know.
    note: str
    section: str
    #: Why it is not plainly reproduced, and how much that cause matters.
    cause: str = ""
    weight: str = ""


COLUMNS = ["paper", *Claim.__dataclass_fields__]


class Claims(Displayable):
    """The claims of one paper, in the order recorded. Set `section` to group those that follow.

    `changes` maps the description of a change, such as a corrected misprint, to the result under
    it. They are tried in order, and only if the claim fails as printed. `cause` is a `Cause`, or
    just its name, and is kept only if the claim is not plainly reproduced. Recording the same claim
    again replaces it, so a notebook cell can be rerun.
    """

    def __init__(self, paper: str) -> None:
        self.paper = paper
        self.section = ""
        self._claims: dict[tuple[str, str], Claim] = {}
        self._causes: dict[str, Cause] = {}
        self._latest: dict[tuple[str, str], Claim] = {}

    def __iter__(self) -> Iterator[Claim]:
        return map(self._weighed, self._claims.values())

    def __len__(self) -> int:
        return len(self._claims)

    def _repr_mimebundle_(self, **_: Any) -> Any:
        named = dict.fromkeys(claim.cause for claim in self if claim.cause in self._causes)
        causes = [
            {"paper": self.paper, "cause": name, "account": to_markdown(self._causes[name])}
            for name in named
        ]
        stored = {METADATA_KEY: self.frame().to_dict("records"), CAUSES_KEY: causes}
        return super()._repr_mimebundle_(), stored

    def number(
        self,
        where: str,
        claim: str,
        printed: str,
        computed: float | None,
        *,
        changes: Mapping[str, float] | None = None,
        significant: int | None = None,
        within: tuple[float, str] | None = None,
        note: str = "",
        cause: Cause | str = "",
    ) -> Claim:
        """Compare to the last digit printed, or to `significant` digits where zeros only pad.

        `computed` is None where the paper omits an input; `changes` can then supply one.
        `within` is an allowance and its reason, such as `(0.1, "one step of the grid")`. A claim
        that needs it is reproduced with a stated change, and its note gives both.
        """
        target, (allowance, reason) = PrintedNumber(printed, significant), _allowance(within)
        results = _results(computed, changes)

        def judge(result: float) -> tuple[bool, str]:
            finite_number(result, f"the computed {claim}")
            return target.agrees(result), target.alike(result)

        outcome = _compare(judge, results)
        if outcome[1] == DIFFERS:
            near = [change for change, x in results.items() if target.agrees(x, allowance)]
            if near:
                leeway = f"to within {allowance:g}, {reason}"
                outcome = (target.alike(results[near[0]]), CHANGED, near[0], leeway)
            elif target.value:
                gap = abs(results.get("", [*results.values()][-1]) / float(target.value) - 1)
                outcome = (*outcome, f"by {100 * gap:.2g}%" if gap < 0.05 else "")
        return self._record(where, claim, printed, outcome, note, cause)

    def formula(
        self,
        where: str,
        claim: str,
        printed: Any,
        computed: Any,
        *,
        changes: Mapping[str, tuple[Any, Any]] | None = None,
        note: str = "",
        cause: Cause | str = "",
    ) -> Claim:
        """Compare SymPy expressions or matrices. A change gives a new (printed, computed) pair."""

        def judge(pair: tuple[Any, Any]) -> tuple[bool, str]:
            places = _differing_entries(*pair)
            if not places:
                return True, "identical"
            if not isinstance(pair[0], sp.MatrixBase):
                return False, "not identical"
            return False, "differs at " + ", ".join(f"({i + 1}, {j + 1})" for i, j in places)

        kind = "matrix" if isinstance(printed, sp.MatrixBase) else "formula"
        outcome = _compare(judge, _results((printed, computed), changes))
        return self._record(where, claim, kind, outcome, note, cause)

    def statement(
        self,
        where: str,
        claim: str,
        printed: str,
        computed: str | None,
        *,
        changes: Mapping[str, str] | None = None,
        note: str = "",
        cause: Cause | str = "",
    ) -> Claim:
        """Compare a conclusion in words, such as the best strategy, with the computed words."""
        outcome = _compare(lambda words: (words == printed, words), _results(computed, changes))
        return self._record(where, claim, printed, outcome, note, cause)

    def theorem(
        self,
        where: str,
        claim: str,
        *,
        proved: bool = False,
        refuted: bool = False,
        changes: Mapping[str, bool] | None = None,
        note: str = "",
        cause: Cause | str = "",
    ) -> Claim:
        """`proved` and `refuted` are the outcomes of checking a certificate and a counterexample.

        A change gives whether the theorem is proved under it. With none of these, the theorem is
        open and cannot be checked, whatever a search suggests.
        """
        for result in (proved, refuted, *(changes or {}).values()):
            if not isinstance(result, bool | np.bool_):
                raise ValueError(
                    f"proved, refuted and each change must be True or False, not {result!r}."
                )
        if proved and refuted:
            raise ValueError(f"{claim!r} cannot be both proved and refuted: one check is wrong.")
        plain = "proved" if proved else "false" if refuted else "open"
        mended = {change: "proved" for change, holds in (changes or {}).items() if holds}
        outcome = _compare(lambda found: (found == "proved", found), _results(plain, mended))
        if outcome[0] == "open":
            outcome = ("open", UNCHECKED)
        return self._record(where, claim, "true", outcome, note, cause)

    def unchecked(
        self, where: str, claim: str, printed: str, reason: str, *, cause: Cause | str = ""
    ) -> Claim:
        """A claim that cannot be recomputed, because of what `reason` says is missing."""
        return self._record(where, claim, printed, ("", UNCHECKED), reason, cause)

    def frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each claim."""
        return pd.DataFrame([{"paper": self.paper, **asdict(c)} for c in self], columns=COLUMNS)

    def tally(self) -> pd.DataFrame:
        """The number of claims by section and verdict."""
        return tally_claims(self.frame(), "section")

    def in_section(self, section: str) -> "Claims":
        """The claims that were recorded under one section."""
        require_known(section, dict.fromkeys(claim.section for claim in self), "section")
        return self._part(claim for claim in self if claim.section == section)

    def latest(self) -> "Claims":
        """The claims recorded since the last call. End a cell with it, to show its verdicts."""
        recorded, self._latest = self._latest, {}
        return self._part(recorded.values())

    def _part(self, claims: Iterable[Claim]) -> "Claims":
        part = Claims(self.paper)
        part._claims = {(claim.where, claim.claim): claim for claim in claims}
        part._causes = dict(self._causes)
        return part

    def _weighed(self, claim: Claim) -> Claim:
        """A cause has one weight, the last given, in all the claims that name it."""
        cause = self._causes.get(claim.cause)
        return replace(claim, weight=cause.weight) if cause else claim

    def _record(
        self, where: str, claim: str, printed: str, outcome: Outcome, note: str, cause: Cause | str
    ) -> Claim:
        if isinstance(cause, Cause):
            self._causes[cause.name], cause = cause, cause.name
        elif not isinstance(cause, str):
            raise ValueError(f"Give the cause of {claim!r} as a Cause or as text, not {cause!r}.")
        computed, verdict, *remarks = outcome
        note = "; ".join(filter(None, [*remarks, note]))
        cause = "" if verdict == REPRODUCED else cause
        row = Claim(where, claim, printed, computed, verdict, note, self.section, cause)
        self._claims[where, claim] = self._latest[where, claim] = row
        return self._weighed(row)


def _results(computed: Any, changes: Mapping[str, Any] | None) -> dict[str, Any]:
    """Each result by the change that gave it, which is "" for the claim as it is printed."""
    return ({} if computed is None else {"": computed}) | dict(changes or {})


def _compare(judge: Callable[[Any], tuple[bool, str]], results: Mapping[str, Any]) -> Outcome:
    if not results:
        return "", UNCHECKED
    fallback: Outcome = ("", DIFFERS)
    for change, result in results.items():
        agrees, shown = judge(result)
        if agrees and not change:
            return shown, REPRODUCED
        if agrees:
            return shown, CHANGED, change, f"otherwise {fallback[0]}" if fallback[0] else ""
        # With no result as printed, the last guess stands in for one.
        if not change or "" not in results:
            fallback = (shown, DIFFERS, change)
    return fallback


def _allowance(within: Any) -> tuple[float, str]:
    match within:
        case None:
            return 0.0, ""
        case (Real() as size, str() as reason) if finite_number(size, "within") > 0 and reason:
            return float(size), reason
    raise ValueError(
        "Give within as a positive allowance and its reason, such as "
        f"(0.1, 'one step of the grid'); not {within!r}."
    )


def tally_claims(claims: pd.DataFrame, by: str = "paper") -> pd.DataFrame:
    """Count a table of claims by verdict and by another of its columns, with a last row for all."""
    require_known(by, claims.columns, "column")
    counts = pd.crosstab(claims[by], claims["verdict"])
    counts = counts.reindex(index=claims[by].unique(), columns=VERDICTS, fill_value=0)
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(index=by, columns=None)


def identical(first: Any, second: Any) -> bool:
    """Whether two formulas or matrices are equal for all positive values of their symbols."""
    return not _differing_entries(first, second)


def _differing_entries(first: Any, second: Any) -> list[tuple[int, int]]:
    if not all(isinstance(side, sp.Expr | sp.MatrixBase | Real) for side in (first, second)):
        raise ValueError("Give formulas as SymPy expressions: model.parse reads one from text.")
    left, right = (m if isinstance(m, sp.MatrixBase) else sp.Matrix([m]) for m in (first, second))
    if left.shape != right.shape:
        raise ValueError(
            f"The printed matrix is {left.shape} but the computed one is {right.shape}."
        )
    places = [(i, j) for i in range(left.rows) for j in range(left.cols)]
    return [place for place in places if not is_zero(left[place] - right[place])]
