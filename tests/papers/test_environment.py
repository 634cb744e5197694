"""The environment paper's module against its printed values, and values from separate programs."""

import pytest

import epibook as eb
from epibook.analysis.control.relaxation import relaxed_sweep
from epibook.papers.environment import burden, control_problem, model, printed, start, strategies

approx = pytest.approx
read = eb.notation(model, printed.ABBREVIATIONS)


def test_the_flows_give_the_printed_equations_and_r0():
    assert eb.identical(read(printed.SYSTEM), model.controlled_rhs)
    assert eb.identical(read("R0"), eb.r0(model).expression)
    assert eb.r0(model).value == approx(float(printed.R0_TABLE_2), abs=5e-7)


def test_the_printed_indices_agree_but_for_the_sign_of_sigma():
    expected = {name: float(text) for name, text in printed.INDICES.items()}
    expected["sigma"] *= -1
    assert dict(eb.elasticities(model)) == approx(expected, abs=1e-4)


def test_the_printed_endemic_numbers_lack_one_factor():
    state, factor = eb.equilibria(model)[1].state, 1 - 1 / eb.r0(model).value
    for name in "EAIQHRB":
        assert state[name] / factor == approx(float(printed.ENDEMIC_TABLE_2[name]), rel=1e-3)


def test_the_recovered_inputs_give_the_printed_row_of_strategy_c():
    solved = {"C": eb.optimal_control(model, start, active=strategies["C"], **control_problem)}
    illness, virus = (eb.strategy_outcomes(solved, x).loc["C"] for x in (burden, "B"))
    found = [illness.burden_averted, virus.burden_averted, illness.control_cost, illness.objective]
    assert found == approx([float(column["C"]) for column in printed.OUTCOMES.values()], rel=4e-4)


def test_the_textbook_sweep_cycles_on_strategy_a_unless_its_steps_are_short():
    halves, fifths = (
        relaxed_sweep(
            model, start, active=strategies["A"], rounds=60, relaxation=r, **control_problem
        ).rounds
        for r in (0.5, 0.2)
    )
    assert list(halves["control_cost"].tail(4)) == approx([520.2, 566.3] * 2, abs=0.05)
    assert list(fifths.loc[60, ["objective", "control_cost"]]) == approx([1356.5, 546.5], abs=0.05)


@pytest.mark.parametrize(("name", "relaxation"), [("A", 0.5), ("B", 0.5), ("D", 0.5), ("A", 0.9)])
def test_the_cycling_sweeps_do_not_amplify_rounding_errors(name, relaxation):
    options = {"active": strategies[name], "rounds": 60, "relaxation": relaxation, "intervals": 280}
    plain, nudged = (
        relaxed_sweep(model, state, **options, **control_problem).rounds.to_numpy()
        for state in (start, start | {"I": start["I"] * (1 + 1e-13)})
    )
    assert nudged == approx(plain, rel=1e-8)


def test_masks_tuned_to_the_printed_days_score_near_the_printed_row_of_strategy_a():
    tuned = control_problem | {"weights": control_problem["weights"] | {"b1": 15}}
    best = eb.optimal_control(model, start, active=strategies["A"], **tuned)
    assert round(best.at_maximum_until("u1")) == int(printed.AT_MAXIMUM_UNTIL["A", "u1"])
    running = {"TC": "10*u1**2 + 50*u2**2", "J": "10*u1**2 + 50*u2**2 + A + I + H + B"}
    end = eb.simulate(model, start, [0, 70], best.controls, accumulate=running).iloc[-1]
    for column in running:
        assert end[column] == approx(float(printed.OUTCOMES[column]["A"]), rel=0.01)


def test_weights_of_one_give_the_printed_harm_of_strategy_a():
    harm = float(printed.OUTCOMES["J"]["A"]) - float(printed.OUTCOMES["TC"]["A"])
    run = eb.simulate(model, start, [0, 70], {"u1": 1}, accumulate={"harm": "A + I + H + B"})
    assert run["harm"].iloc[-1] == approx(harm, rel=0.005)


def test_the_printed_acer_of_strategy_c_is_a_thousandth_of_what_its_totals_give():
    ratio = float(printed.OUTCOMES["TC"]["C"]) / float(printed.OUTCOMES["TA"]["C"])
    assert ratio / 1000 == approx(float(printed.ACER["Table IV"]["C"]), abs=5e-10)
