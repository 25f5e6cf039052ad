"""CMEXCLP and LMEXCLP as the paper prints them, plus the count of stations.

Nothing here comes from emsplan's own formulations. Objectives are in calls a day. K runs to
V − S + 1, the most that one station can hold, which is the smallest model the paper allows.
"""

import sys
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from emsplan.optimize import Instance


class Program:
    """A maximisation over binary variables, built from arrays of column numbers."""

    def __init__(self) -> None:
        self.columns, self.rows = 0, []

    def binaries(self, *shape: int) -> np.ndarray:
        numbers = self.columns + np.arange(np.prod(shape)).reshape(shape)
        self.columns += numbers.size
        return numbers

    def require(self, columns, coefficients=1.0, *, least=-np.inf, most=np.inf) -> None:
        """least ≤ Σ coefficient·variable ≤ most, along the last axis, for all other indices."""
        coefficients = np.broadcast_to(coefficients, columns.shape).ravel()
        self.rows.append((columns.reshape(-1, columns.shape[-1]), coefficients, least, most))

    def at_most(self, left, right) -> None:
        self.require(np.stack(np.broadcast_arrays(left, right), axis=-1), [1, -1], most=0)

    def write(self, path: Path, variables: np.ndarray, objective: np.ndarray) -> None:
        """An MPS file that minimises −Σ objective·variable."""
        highs, count = highspy.Highs(), self.columns
        highs.setOptionValue("output_flag", False)
        cost, every = np.zeros(count), np.arange(count, dtype=np.int32)
        cost[variables] = -objective
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsCost(count, every, cost)
        highs.changeColsIntegrality(count, every, np.ones(count, dtype=np.uint8))
        for columns, coefficients, least, most in self.rows:
            size, width = columns.shape
            starts = np.arange(size + 1) * width
            block = sparse.csr_array((coefficients.astype(float), columns.ravel(), starts))
            limits = np.full(size, float(least)), np.full(size, float(most))
            highs.addRows(size, *limits, block.nnz, block.indptr[:-1], block.indices, block.data)
        highs.writeModel(str(path))


def write_cmexclp(
    path: Path, city: Instance, stations: int, fleet: int, q_ub: float, levels: int
) -> None:
    """Eq. 8-15."""
    program, (sites, squares) = Program(), city.reach_probability.shape
    x = _fleet(program, sites, stations, fleet)
    y = program.binaries(sites, squares, levels)
    program.require(y.transpose(1, 2, 0), least=1, most=1)  # eq. 12
    program.at_most(y, x[:, :1, None])  # eq. 13
    program.require(y, most=1)  # eq. 14
    calls = city.calls_per_day[:, None] * (1 - q_ub) * q_ub ** np.arange(levels)
    k = np.arange(1, x.shape[1] + 1)
    capacity = np.tile(np.diff(24 * k * q_ub ** (1 / k), prepend=0), (sites, 1))
    hours = (city.service_hours[:, :, None] * calls).reshape(sites, -1)
    program.require(
        np.hstack((y.reshape(sites, -1), x)), np.hstack((hours, -capacity)), most=0
    )  # 8
    program.write(path, y, city.reach_probability[:, :, None] * calls)  # eq. 9


def write_lmexclp(path: Path, city: Instance, stations: int, fleet: int) -> None:
    """Eq. 18-24."""
    program, (sites, squares) = Program(), city.reach_probability.shape
    x = _fleet(program, sites, stations, fleet)
    y = program.binaries(*x.shape, squares, fleet)
    program.require(y.reshape(x.size, -1).T, least=1, most=1)  # eq. 21
    program.at_most(y, x[:, :, None, None])  # eq. 22
    program.require(y, most=1)  # eq. 23
    q = city.mean_service_hours * city.calls_per_day.sum() / (24 * fleet)
    calls = city.calls_per_day[:, None] * (1 - q) * q ** np.arange(fleet)
    program.write(path, y, city.reach_probability[:, None, :, None] * calls)  # eq. 18


def _fleet(program: Program, sites: int, stations: int, fleet: int) -> np.ndarray:
    x = program.binaries(sites, fleet - stations + 1)
    program.require(x.ravel(), least=fleet, most=fleet)  # eq. 10 and 19
    if x.shape[1] > 1:
        program.at_most(x[:, 1:], x[:, :-1])  # eq. 11 and 20
    program.require(x[:, 0], least=stations, most=stations)
    return x


def _run_highs(path: str, target: float) -> None:
    """Solve until `target` is reached, reporting in the words of CBC's log."""
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "objective_target": -target}
    for name, setting in options.items():
        highs.setOptionValue(name, setting)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: print("Integer solution of", event.data_out.objective_function_value)
    )
    highs.readModel(path)
    print("read with 0 errors")
    highs.run()
    print("Integer solution of", highs.getInfo().objective_function_value)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    _run_highs(sys.argv[1], float(sys.argv[2]))
