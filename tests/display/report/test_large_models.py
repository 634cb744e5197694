"""What the plain calls do when a model is too large for formulas, or for one picture."""

import itertools

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook.numerics.signs import is_nonnegative
from examples import SEIR


def connected_patches(count):
    moves = list(itertools.permutations(range(count), 2))
    flows = [eb.Infection("S", "I0", "beta*S*I0")]
    flows += [eb.Flow(f"I{i}", "S", f"gamma*I{i}") for i in range(count)]
    flows += [eb.Flow(f"I{i}", f"I{j}", f"m{i}_{j}*I{i}") for i, j in moves]
    infected = [f"I{i}" for i in range(count)]
    values = {"beta": 0.5, "gamma": 0.2} | {f"m{i}_{j}": 0.1 for i, j in moves}
    return eb.Model(["S", *infected], flows, values, infected=infected)


@pytest.mark.parametrize(("count", "has_formula"), [(4, True), (8, False)])
def test_r0_has_a_formula_only_while_the_inverse_is_short(count, has_formula):
    model = connected_patches(count)
    threshold = eb.r0(model, {"S": 1})
    assert threshold.value == pytest.approx(0.5 * 0.3 / (0.2 * (0.2 + 0.1 * count)))
    assert (threshold.expression is not None) == has_formula
    if has_formula:
        assert float(model.at_values(threshold.expression)) == pytest.approx(threshold.value)


def test_the_prover_reads_signs_without_expanding_and_gives_up_on_a_vast_expansion():
    x = np.array(sp.symbols("x:64")).reshape(16, 4)
    shares = sum(row[0] / sum(row) for row in x)
    assert is_nonnegative(shares)
    assert not is_nonnegative(shares - x[0, 1])


def test_only_picks_part_of_a_model():
    shown = eb.equations(SEIR, only=["R"]).markdown
    assert "dR" in shown and "dS" not in shown and "N &=" not in shown
    labels = {label.get_text() for label in eb.plot.flow_diagram(SEIR, only=["R"]).axes[0].texts}
    assert labels == {"$R$", r"$\gamma I$", r"$\mu$"}
    with pytest.raises(ValueError, match="'X'"):
        eb.parameter_table(SEIR, only=["X"])


def test_a_long_bracket_is_broken_with_its_terms_in_counting_order():
    total = sum(sp.Symbol(f"c1_{k}") * sp.Symbol(f"I{k}") for k in range(16))
    shown = eb.formulas({"force": sp.Symbol("beta") * total}).markdown
    assert shown.count(r"\quad") >= 2 and shown.index("c_{1,2}") < shown.index("c_{1,10}")
