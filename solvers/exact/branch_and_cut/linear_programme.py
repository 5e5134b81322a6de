"""A linear programme in HiGHS that is changed a little and solved again, many times over."""

import time
from enum import Enum, auto

import highspy
import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.solvers.exact.branch_and_cut.cuts.rows import SparseRows

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",
    "simplex_scale_strategy": 0,  # the coefficients are small integers
}
_NO_LIMIT = 2**31 - 1
# A solve is taken to have stalled once its iterations exceed the number of rows by this many.
_SPARE_ITERATIONS = 1000
_DEVEX, _STEEPEST_EDGE = 1, 2  # HiGHS's numbers for two rules that choose the pivot
# Steepest edge halves the iterations, but HiGHS sets it up again for each solve. So it is used only if the
# last few solves took more than this many iterations on average.
_LONG_SOLVE = 250
_HighsStatus = highspy.HighsModelStatus
Basis = highspy.HighsBasis


class SearchStoppedError(Exception):
    """The search cannot go on: the deadline has passed, or HiGHS has failed even from a fresh start."""


def check_time(deadline: float) -> float:
    """Return the seconds left until `deadline`, a reading of `time.monotonic`; stop if there are none."""
    if (left := deadline - time.monotonic()) <= 0:
        raise SearchStoppedError
    return left


class SimplexStatus(Enum):
    """How a solve ended. `CUT_OFF` means that it stopped early, because the objective passed the cutoff."""

    OPTIMAL = auto()
    CUT_OFF = auto()
    INFEASIBLE = auto()
    UNFINISHED = auto()


_STATUS = {
    _HighsStatus.kOptimal: SimplexStatus.OPTIMAL,
    _HighsStatus.kObjectiveBound: SimplexStatus.CUT_OFF,
    _HighsStatus.kInfeasible: SimplexStatus.INFEASIBLE,
}


class LinearProgramme:
    """A minimisation over variables between 0 and 1.

    The first `size` rows, the degree equations, equal `degree`. Each later row is a cut with a lower limit.
    """

    def __init__(self, size: int, degree: int, deadline: float) -> None:
        self._deadline = deadline
        self.iterations = 0  # of all solves so far
        self._usual_iterations = 0.0  # a running mean over full solves, as if all had used Devex
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        limits, nothing = np.full(size, float(degree)), np.empty(0, dtype=np.int32)
        self._highs.addRows(size, limits, limits, 0, np.zeros(size, dtype=np.int32), nothing, np.empty(0))

    def add_columns(self, costs: Floats, columns: Integers, rows: Integers, values: Floats) -> None:
        """Add variables. Coefficient i is `values[i]`, in row `rows[i]` of the new column `columns[i]`."""
        count, order = len(costs), np.argsort(columns, kind="stable")
        start = np.searchsorted(columns[order], np.arange(count)).astype(np.int32)
        entries = (len(values), start, rows[order].astype(np.int32), values[order])
        self._highs.addCols(count, costs, np.zeros(count), np.ones(count), *entries)

    def add_rows(self, rows: SparseRows) -> None:
        """Add inequalities after the present rows."""
        count = len(rows.limit)
        entries = (
            len(rows.value),
            rows.start[:-1].astype(np.int32),
            rows.column.astype(np.int32),
            rows.value,
        )
        self._highs.addRows(count, rows.limit, np.full(count, np.inf), *entries)

    def delete_rows(self, rows: Integers) -> None:
        """Delete these rows; the later ones move up."""
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def delete_columns(self, columns: Integers) -> None:
        """Delete these variables; the later ones move up."""
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def set_ranges(self, columns: Integers, lower: Flags, upper: Flags) -> None:
        """Set the lower and upper limits, each 0 or 1, of these variables."""
        self._highs.changeColsBounds(
            len(columns), columns.astype(np.int32), lower.astype(float), upper.astype(float)
        )

    def solve(self, cutoff: float, iterations: int = _NO_LIMIT) -> SimplexStatus:
        """Run the simplex method from the last basis; raise `SearchStoppedError` at the deadline.

        HiGHS perturbs the costs so as not to stall among many equal solutions, but now and then it stalls in
        undoing that. So a full solve takes turns with and without perturbing, each twice as long as the last.
        """
        before, is_full = self.iterations, iterations == _NO_LIMIT
        steepest = is_full and self._usual_iterations > _LONG_SOLVE
        edge_weights = _STEEPEST_EDGE if steepest else _DEVEX
        self._highs.setOptionValue("objective_bound", cutoff)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", edge_weights)
        turn, perturbed = min(iterations, self._highs.getNumRow() + _SPARE_ITERATIONS), True
        while (status := self._run(turn, perturbed)) == _HighsStatus.kIterationLimit and is_full:
            turn, perturbed = min(2 * turn, _NO_LIMIT), not perturbed
        if is_full:
            taken = (2 if steepest else 1) * (self.iterations - before)
            self._usual_iterations += (taken - self._usual_iterations) / 4
        return _STATUS.get(status, SimplexStatus.UNFINISHED)

    def _run(self, iterations: int, perturbed: bool) -> highspy.HighsModelStatus:
        highs, left = self._highs, check_time(self._deadline)
        # HiGHS holds the limit against the time of all its runs together.
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        highs.setOptionValue("simplex_iteration_limit", iterations)
        highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", float(perturbed))
        highs.run()
        if highs.getModelStatus() == _HighsStatus.kNotset:
            # It refuses to run if other code in this process has started its threads with another count.
            highs.setOptionValue("threads", 0)
            highs.run()
        if highs.getModelStatus() == _HighsStatus.kTimeLimit:
            raise SearchStoppedError
        self.iterations += int(highs.getInfoValue("simplex_iteration_count")[1])
        return highs.getModelStatus()

    def objective(self) -> float:
        """Return the objective at which the last solve ended."""
        return self._highs.getObjectiveValue()

    def solution(self) -> tuple[Floats, Floats, Floats]:
        """Return the variables' values and reduced costs, and the rows' duals."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual)

    def basic_rows(self) -> Flags:
        """Return whether each row's slack is in the basis, so that the basis outlasts deleting the row."""
        variables = self._highs.getBasicVariables()[1]  # type: ignore[attr-defined]
        basic = np.zeros(len(variables), dtype=np.bool_)
        basic[-1 - variables[variables < 0]] = True
        return basic

    def ray(self) -> Floats:
        """Return duals that show an infeasible programme to be so."""
        return np.array(self._highs.getDualRay()[2])  # type: ignore[attr-defined]

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        """Set the limits of one row."""
        self._highs.changeRowBounds(row, lower, upper)

    def basis(self) -> Basis:
        """Return the present basis, for `set_basis`."""
        return self._highs.getBasis()

    def set_basis(self, basis: Basis, new_columns: int = 0) -> None:
        """Start the next solve from an earlier basis, since which only some columns were added."""
        if new_columns > 0:
            earlier, basis = basis, Basis()
            basis.col_status = earlier.col_status + [highspy.HighsBasisStatus.kLower] * new_columns
            basis.row_status, basis.valid, basis.alien = earlier.row_status, earlier.valid, earlier.alien
        self._highs.setBasis(basis)

    def forget_basis(self) -> None:
        """Make the next solve start from scratch."""
        self._highs.clearSolver()
