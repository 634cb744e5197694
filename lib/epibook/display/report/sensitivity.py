"""The part of a report on the elasticities of R0."""

from collections.abc import Iterator

from epibook.analysis import sensitivity
from epibook.analysis.reproduction import ReproductionNumber
from epibook.display import plot
from epibook.display.document import Block, Folded, Picture, listed
from epibook.display.report.formulation import in_four_columns
from epibook.display.report.study import DoesNotApplyError, Study
from epibook.display.values import R0, number, symbol, symbols, tabulate

_MOST_BARS = 15
_MOST_PERIODIC_WORK = 600  # parameters times infected compartments


def elasticities(study: Study) -> Iterator[Block]:
    study.require_infection()
    model, threshold = study.constant, study.needs("r0", "R₀")
    try:
        if isinstance(threshold, ReproductionNumber):
            indices = sensitivity.elasticities(model, study.disease_free)
        else:
            work = len(model.parameters) * len(model.infected)
            if threshold.period and work > _MOST_PERIODIC_WORK:
                raise ValueError("The model is too large to solve again for each parameter.")
            indices = sensitivity.numerical_elasticities(threshold)
            instead = "These are finite differences."
            yield study.fall_back("elasticities", "R₀ has no formula.", instead)
    except sensitivity.NoElasticityError as error:
        raise DoesNotApplyError(str(error).replace("R0", "R₀")) from None
    study.results["elasticities"] = indices
    rounded = indices.dropna().round(9) + 0.0
    ranked = rounded[rounded.abs().sort_values(ascending=False, kind="stable").index]
    active = ranked[ranked != 0]
    kind = " in proportions" if threshold.in_proportions else ""
    yield (
        "An elasticity is the percentage change in ",
        R0,
        kind,
        " for a rise of 1% in one parameter.",
    )
    if len(active):
        leading = ((symbol(name), f" ({number(value, 3)})") for name, value in active[:3].items())
        study.headlines["elasticities"] = listed(leading)
        which = f"The {_MOST_BARS} largest" if len(active) > _MOST_BARS else "The"
        yield Picture(
            "elasticities",
            plot.indices(active[:_MOST_BARS][::-1]),
            (f"{which} elasticities of ", R0, ". They hold near the model's values only."),
            "Bars of the elasticities, the largest on top. The table has the same numbers.",
        )
        table = tabulate(active, 3)
        table = in_four_columns(table) if len(active) > 2 * _MOST_BARS else table
        yield Folded("The elasticities as a table", [table])
    for words, names in (
        ("No effect here", ranked.index[ranked == 0]),
        ("No derivative here", indices.index[indices.isna()]),
    ):
        if len(names):
            yield f"{words}: ", symbols(names), "."
