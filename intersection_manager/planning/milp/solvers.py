"""The solver back ends. Each turns a model into a solution, on one thread."""

from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any, Protocol

import highspy
import numpy as np

from intersection_manager.compiled import Floats, threads
from intersection_manager.errors import InputError
from intersection_manager.planning.milp.models import Effort, Model, Solution, Terms


class SolverError(RuntimeError):
    """The solver refused the model or failed on it."""


class Solver(Protocol):
    def solve(self, model: Model, effort: Effort, start: Floats | None = None) -> Solution:
        """Solve `model`, from the feasible values `start` if given."""


class Highs:
    def solve(self, model: Model, effort: Effort, start: Floats | None = None) -> Solution:
        highs = load_highs(model)
        options: dict[str, bool | int | float] = {"mip_rel_gap": effort.relative_gap, "mip_abs_gap": effort.gap}
        if effort.nodes is not None:
            options["mip_max_nodes"] = effort.nodes
        if effort.seconds is not None:
            options["time_limit"] = max(float(effort.seconds), 1e-3)
        if effort.lean:
            for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
                options[f"mip_heuristic_run_{heuristic}"] = False
            options |= {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        # HiGHS fixes its number of workers for each thread, at its first run there.
        ran = threads("highs").submit(highs.run).result()
        if ran == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")
        status, info, states = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if status == states.kModelEmpty:
            return Solution("optimal", np.empty(0), model.offset, model.offset)
        if status in (states.kInfeasible, states.kUnboundedOrInfeasible):
            return Solution("infeasible", bound=inf)
        proved, cost = status == states.kOptimal, info.objective_function_value
        bound = info.mip_dual_bound if any(model.integer) else cost if proved else -inf
        if not proved and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution("unknown", bound=bound)
        return Solution("optimal" if proved else "limited", np.array(highs.getSolution().col_value), cost, bound)


def load_highs(model: Model) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    vectors = (model.cost, model.lower, model.upper, model.row_lower, model.row_upper)
    sizes = len(model.cost), len(model.row_lower), len(model.values)
    kinds = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), model.offset
    matrix = np.array(model.starts[:-1], np.int32), np.array(model.columns, np.int32), np.array(model.values, float)
    floats = (np.array(vector, float) for vector in vectors)
    highs.passModel(*sizes, *kinds, *floats, *matrix, np.array(model.integer, np.int32))
    return highs


class Gurobi:
    def __init__(self) -> None:
        try:
            import gurobipy
        except ImportError:
            raise InputError("Gurobi is not installed. Run `pip install gurobipy`, or use HiGHS.") from None
        self._api = gurobipy
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
        except gurobipy.GurobiError as error:
            raise InputError(f"Gurobi does not start: {error}. Mend its licence, or use HiGHS.") from None

    def solve(self, model: Model, effort: Effort, start: Floats | None = None) -> Solution:
        try:
            return self._solve(model, effort, start)
        except self._api.GurobiError as error:
            raise SolverError(f"Gurobi failed: {error}") from None

    def _solve(self, model: Model, effort: Effort, start: Floats | None) -> Solution:
        with self._api.Model(env=self._environment) as gurobi:
            kinds = np.where(model.integer, "B", "C")
            x = gurobi.addMVar(len(model.cost), lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
            gurobi.ObjCon = model.offset
            matrix, lower, upper = model.matrix(), np.array(model.row_lower), np.array(model.row_upper)
            equal = lower == upper
            for sense, side, rows in (("=", lower, equal), (">", lower, ~equal), ("<", upper, ~equal)):
                chosen = np.flatnonzero(rows & np.isfinite(side))
                if len(chosen):
                    gurobi.addMConstr(matrix[chosen], x, sense, side[chosen])
            for terms, squares in model.cones:
                gurobi.addConstr(_cone(x.tolist(), terms, squares) <= 0)
            gurobi.Params.MIPGap, gurobi.Params.MIPGapAbs = effort.relative_gap, effort.gap
            if effort.nodes is not None:
                gurobi.Params.NodeLimit = effort.nodes
            if effort.seconds is not None:
                gurobi.Params.TimeLimit = max(effort.seconds, 1e-3)
            if start is not None:
                x.Start = start
            gurobi.optimize()
            states = self._api.GRB
            if gurobi.Status in (states.INFEASIBLE, states.INF_OR_UNBD):
                return Solution("infeasible", bound=inf)
            if not gurobi.SolCount:
                return Solution("unknown")
            proved = gurobi.Status == states.OPTIMAL
            bound = gurobi.ObjBound if gurobi.IsMIP else gurobi.ObjVal if proved else -inf
            return Solution("optimal" if proved else "limited", np.array(x.X), gurobi.ObjVal, bound)


class Scip:
    def __init__(self) -> None:
        try:
            import pyscipopt
        except ImportError:
            raise InputError("SCIP is not installed. Run `pip install pyscipopt`.") from None
        self._api = pyscipopt

    def solve(self, model: Model, effort: Effort, start: Floats | None = None) -> Solution:
        scip = self._api.Model()
        scip.hideOutput()
        x = [
            scip.addVar(vtype="B" if integer else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
            for integer, lower, upper, cost in zip(model.integer, model.lower, model.upper, model.cost, strict=True)
        ]
        for (begin, end), lower, upper in zip(pairwise(model.starts), model.row_lower, model.row_upper, strict=True):
            row = self._api.quicksum(model.values[k] * x[model.columns[k]] for k in range(begin, end))
            scip.addCons(self._api.ExprCons(row, _finite(lower), _finite(upper)))
        for terms, squares in model.cones:
            scip.addCons(_cone(x, terms, squares) <= 0)
        limits = {"gap": effort.relative_gap, "absgap": effort.gap, "nodes": effort.nodes, "time": effort.seconds}
        scip.setParams({f"limits/{name}": max(value, 0) for name, value in limits.items() if value is not None})
        scip.setParams({"nlp/disable": True, "constraints/nonlinear/assumeconvex": True})  # cuts suffice for cones
        scip.addObjoffset(model.offset)
        scip.optimize()
        if scip.getStatus() == "userinterrupt":
            raise KeyboardInterrupt
        if scip.getStatus() in ("infeasible", "inforunbd"):
            return Solution("infeasible", bound=inf)
        if not scip.getNSols():
            return Solution("unknown")
        values, proved = np.array([scip.getVal(each) for each in x]), scip.getStatus() in ("optimal", "gaplimit")
        return Solution("optimal" if proved else "limited", values, scip.getObjVal(), scip.getDualbound())


def _finite(value: float) -> float | None:
    return None if abs(value) == inf else value


def _cone(x: list[Any], terms: Terms, squares: list[tuple[float, Terms]]) -> Any:
    """Return the solver's own expression that a cone keeps at or below zero."""
    sums = [(weight, sum(value * x[column] for column, value in part)) for weight, part in squares]
    return sum(weight * each * each for weight, each in sums) - sum(value * x[column] for column, value in terms)


def export(model: Model, path: Path) -> None:
    """Write a linear model as MPS or LP, by the ending of `path`."""
    path.touch()  # HiGHS does not say why it cannot write
    load_highs(model).writeModel(str(path))


SOLVERS: dict[str, type[Solver]] = {"highs": Highs, "gurobi": Gurobi, "scip": Scip}


def solver_named(name: str) -> Solver:
    if name not in SOLVERS:
        raise InputError(f"Unknown solver {name!r}. Choose one of: {', '.join(SOLVERS)}.")
    return SOLVERS[name]()
