"""Simulate one model at many values, and keep a summary or the path of each run."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epibook.analysis.simulation.arguments import Controls
from epibook.analysis.simulation.ensemble_job import SUMMARIES, Job
from epibook.analysis.simulation.equations import written_out
from epibook.errors import (
    ConvergenceError,
    distinct_names,
    number_pair,
    require_known,
    whole_number,
)
from epibook.model import Model
from epibook.numerics.compiled import Array
from epibook.numerics.parallel import cores, in_chunks
from epibook.numerics.problem import is_inside_lsoda

Members: TypeAlias = pd.DataFrame | Mapping[str, Any]

_MOST_THREADS = 8


def ensemble(
    model: Model,
    start: Mapping[str, float],
    times: Sequence[float] | Array,
    members: Members,
    summaries: Mapping[str, tuple[str, Any]],
    controls: Controls | None = None,
    *,
    rtol: float = 1e-6,
    allow_negative: bool = False,
    keep_failures: bool = False,
    executor: Executor | None = None,
    chunk_size: int | None = None,
) -> pd.DataFrame:
    """A row of summaries for each row of `members`, as if each were passed to `simulate`.

    The columns of `members` name parameters, controls (held constant) or compartments (their
    starting values). `summaries` maps a name to (kind, expression), as in
    `{"worst": ("peak", "I + E")}`. The kinds "peak", "peak_time", "minimum" and "final" are
    read at `times`, and "integral" is solved for with the equations.

    Every member has its own steps and error control, and its result does not depend on the other
    members, `chunk_size` or `executor`. Chunks run on a thread for each core, unless you give a
    `concurrent.futures` executor. Stiff members, and all members if a control varies in time,
    run singly, which is about ten times slower.

    The first member that fails raises `ConvergenceError`. With `keep_failures` its row is NaN
    instead, and a further column, "failure", gives the reason.
    """
    if not isinstance(summaries, Mapping) or not summaries:
        raise ValueError("Give summaries as a dictionary, such as {'worst': ('peak', 'I')}.")
    wanted = []
    for name, pair in summaries.items():
        place = f"the summary {name!r}"
        kind, text = number_pair(pair, place, "(kind, expression)")
        require_known(kind, SUMMARIES, "kind", place)
        wanted.append((kind, written_out(model, text, place)))
    _require_free(summaries, keep_failures)
    table = _member_table(model, members)
    job = Job(model, start, times, list(table), wanted, controls, rtol, allow_negative)
    results, reasons = _run(job, table, keep_failures, executor, chunk_size)
    frame = pd.DataFrame(results[:, 0], table.index, list(summaries), copy=False)
    return frame.assign(failure=reasons) if keep_failures else frame


def ensemble_paths(
    model: Model,
    start: Mapping[str, float],
    times: Sequence[float] | Array,
    members: Members,
    columns: Iterable[str] | None = None,
    controls: Controls | None = None,
    *,
    rtol: float = 1e-6,
    allow_negative: bool = False,
    keep_failures: bool = False,
    executor: Executor | None = None,
    chunk_size: int | None = None,
) -> pd.DataFrame:
    """Whole runs, indexed by (member, time). The other arguments are those of `ensemble`.

    `columns` are expressions, by default the compartments. `paths.loc[3]` is one run, and
    `paths["I"].groupby("time").quantile(0.95)` the edge of a band.
    """
    names = distinct_names(model.compartments if columns is None else columns, "columns")
    if not names:
        raise ValueError("Name at least one column, as in columns=['I'].")
    _require_free(names, keep_failures)
    wanted = [("path", written_out(model, text, "columns")) for text in names]
    table = _member_table(model, members)
    job = Job(model, start, times, list(table), wanted, controls, rtol, allow_negative)
    results, reasons = _run(job, table, keep_failures, executor, chunk_size)
    levels = [table.index.to_flat_index(), job.grid]
    index = pd.MultiIndex.from_product(levels, names=["member", "time"])
    frame = pd.DataFrame(results.reshape(-1, len(names)), index, list(names), copy=False)
    return frame.assign(failure=reasons.repeat(len(job.grid))) if keep_failures else frame


@dataclass(frozen=True, eq=False)
class Simulated:
    """An outcome that `prcc` and `sobol` compute as an ensemble: one of its summaries.

    An example is `Simulated("peak", "I", start, times)`. Called on a model, it gives the number.
    """

    kind: str
    expression: Any
    start: Mapping[str, float]
    times: Sequence[float] | Array
    controls: Controls | None = None
    _: KW_ONLY
    rtol: float = 1e-6
    allow_negative: bool = False

    def __post_init__(self) -> None:
        require_known(self.kind, SUMMARIES, "kind")

    def __call__(self, model: Model) -> float:
        return float(self.over(model, pd.DataFrame(index=[0]))[0])

    def over(self, model: Model, members: Members, executor: Executor | None = None) -> Array:
        """The outcome for each member."""
        return ensemble(
            model,
            self.start,
            self.times,
            members,
            {"outcome": (self.kind, self.expression)},
            self.controls,
            rtol=self.rtol,
            allow_negative=self.allow_negative,
            executor=executor,
        )["outcome"].to_numpy(copy=True)


def _require_free(names: Iterable[str], keep_failures: bool) -> None:
    if keep_failures and "failure" in names:
        raise ValueError("keep_failures adds a column named 'failure': give yours another name.")


def _member_table(model: Model, members: Members) -> pd.DataFrame:
    try:
        table = pd.DataFrame(members)
    except (TypeError, ValueError) as cause:
        raise ValueError(
            "Give members as a table with a row for each, such as {'beta': [0.2, 0.3]} or the "
            f"result of eb.latin_hypercube: {cause}"
        ) from None
    if not len(table):
        raise ValueError("There are no members: give at least one row.")
    known = [*model.parameters, *model.controls, *model.compartments]
    for name in distinct_names(table.columns, "members"):
        require_known(name, known, "parameter, control or compartment", "members")
        if table[name].dtype.kind not in "iuf":
            raise ValueError(f"The values of {name} in members must be numbers.")
        values = table[name].to_numpy(float, na_value=np.nan)
        is_people = name in model.compartments
        if (wrong := ~np.isfinite(values) | (is_people & (values < 0))).any():
            raise ValueError(
                f"{name} is {values[wrong.argmax()]} in member {table.index[wrong.argmax()]}: "
                f"it must be finite{' and not negative' if is_people else ''}."
            )
    return table


def _run(
    job: Job,
    table: pd.DataFrame,
    keep_failures: bool,
    executor: Executor | None,
    chunk_size: int | None,
) -> tuple[Array, pd.Categorical]:
    """The results by (member, time or nothing, column), and why each member failed, if it did."""
    size = job.chunk_size if chunk_size is None else whole_number(chunk_size, "chunk_size", 1)
    rows = table.to_numpy(float)
    results = np.empty((len(rows), *job.shape))
    reasons = np.full(len(rows), None)
    job.stops_at_failure = not keep_failures
    with ExitStack() as stack:
        if executor is None and len(rows) > size and not (job.schedules or is_inside_lsoda()):
            executor = stack.enter_context(ThreadPoolExecutor(min(cores(), _MOST_THREADS)))
        stack.callback(setattr, job, "is_cancelled", True)  # before the threads are waited for
        chunks: Any = in_chunks(job, rows, size, executor)
        for place, (values, failures) in stack.enter_context(closing(chunks)):
            results[place] = values
            for offset, reason in sorted(failures.items()):
                row = place.start + offset
                reasons[row] = reason
                if not keep_failures:
                    given = (f"{n} = {x:.6g}" for n, x in table.iloc[row].items())
                    shown = ", ".join(given) or "the model's own values"
                    raise ConvergenceError(
                        f"Member {table.index[row]} ({shown}) failed. {reason} To see every "
                        "failure beside the other results, call eb.ensemble with "
                        "keep_failures=True."
                    )
    return results, pd.Categorical(reasons)
