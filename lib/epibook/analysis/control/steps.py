"""A control problem's equations, and steps of them, compiled with CasADi."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import casadi
import sympy as sp

from epibook.analysis.control.problem import Problem, discounted
from epibook.analysis.simulation import rk4_step
from epibook.model import TIME
from epibook.numerics.compiled import casadi_translator
from epibook.numerics.overflow import without_overflow

#: Times closer than this share of the horizon differ only by rounding.
INSTANT = 1e-13


class Steps:
    """A step takes (state, early control, late control, clock) to (next state, cost).

    The clock holds its first time and its length, so one step serves for every grid. The state
    holds the compartments, and then what has been spent of each budget.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, model = problem, problem.model
        self.x = x = casadi.SX.sym("x", len(model.state) + len(problem.budgets))
        self.u = u = casadi.SX.sym("u", len(problem.active))
        self.t = t = casadi.SX.sym("t")
        values: dict[sp.Symbol, Any] = {model.symbols[n]: v for n, v in model.parameters.items()}
        values |= {model.symbols[name]: 0.0 for name in model.controls}
        values |= dict(zip(model.state, x.elements(), strict=False)) | {TIME: t}
        values |= dict(zip(problem.active, u.elements(), strict=True))
        self.moving = [*model.state, *problem.active]
        self._translate = casadi_translator(values, casadi.SX, {TIME, *self.moving})
        spending = (rate for rate, _ in problem.budgets.values())
        cost = discounted(model.write_out(problem.numeric_cost), problem.discount)
        *slopes, self.cost = self._compiled([*model.controlled_rhs, *spending, cost])
        slope = casadi.vertcat(*slopes)
        self.field = casadi.Function("field", [x, u, t], [slope, self.cost], {"cse": True})
        self._halved = [self._runge_kutta()]

    def _compiled(self, formulas: Iterable[sp.Expr]) -> list[Any]:
        return list(map(self._translate, without_overflow(sp.ImmutableMatrix(list(formulas)))))

    def function(self, formulas: Iterable[sp.Expr]) -> casadi.Function:
        """(state, control, time) to a column of the formulas."""
        column = casadi.densify(casadi.vertcat(*self._compiled(formulas)))
        return casadi.Function("formulas", [self.x, self.u, self.t], [column])

    def _runge_kutta(self) -> casadi.Function:
        x, early, late, t = self.x, self.u, casadi.SX.sym("late", self.u.numel()), self.t
        h = casadi.SX.sym("h")
        # A rate may jump at either end, so the step looks at it from just inside.
        inside = casadi.fmin(INSTANT * self.problem.horizon, h / 2)

        def f(share: float, state_and_cost: Any) -> Any:
            """The slopes with the step as the unit of time, at a `share` of the way along it."""
            u = (1 - share) * early + share * late
            time = t + inside + share * (h - 2 * inside)
            return h * casadi.vertcat(*self.field(state_and_cost[:-1], u, time))

        end = rk4_step(f, 0.0, casadi.vertcat(x, 0), 1.0)
        inputs = [x, early, late, casadi.vertcat(t, h)]
        return casadi.Function("step", inputs, [end[:-1], end[-1]], {"cse": True})

    def halved(self, times: int) -> casadi.Function:
        """The step, taken as 2**times steps of RK4."""
        while len(self._halved) <= times:
            half = self._halved[-1]
            x, early, late, clock = inputs = half.sx_in()
            t, h, middle = clock[0], clock[1] / 2, (early + late) / 2
            halfway, first = half(x, early, middle, casadi.vertcat(t, h))
            end, second = half(halfway, middle, late, casadi.vertcat(t + h, h))
            self._halved.append(casadi.Function("step", inputs, [end, first + second]))
        return self._halved[times]

    @cached_property
    def bend(self) -> casadi.Function:
        """(state, control, time) to the running cost's second derivative in each control."""
        second = casadi.densify(casadi.diag(casadi.hessian(self.cost, self.u)[0]))
        return casadi.Function("bend", [self.x, self.u, self.t], [second])

    @cached_property
    def terminal(self) -> casadi.Function:
        """The last state to the terminal cost, discounted, and its gradient."""
        problem = self.problem
        formula = discounted(problem.written_out(problem.terminal), problem.discount)
        cost = casadi.substitute(*self._compiled([formula]), self.t, problem.horizon)
        slopes = casadi.densify(casadi.gradient(cost, self.x))
        return casadi.Function("terminal", [self.x], [casadi.densify(cost), slopes])

    @cached_property
    def excess(self) -> casadi.Function:
        """(state, control, time) to how far each side of each constraint is broken."""
        return self.function(side for _, side in self.problem.sides)

    def excess_within(self, pieces: int) -> casadi.Function:
        """The arguments of a step to the excess wherever two of its equal pieces meet."""
        step, found = self.halved(0), []
        x, early, late, clock = inputs = step.sx_in()
        u, t, h = early, clock[0], clock[1] / pieces
        for _ in range(pieces - 1):
            after = u + (late - early) / pieces
            x, u, t = step(x, u, after, casadi.vertcat(t, h))[0], after, t + h
            found.append(self.excess(x, u, t))
        return casadi.Function("within", inputs, [casadi.vertcat(*found)])
