"""The master problem of a Benders decomposition, in HiGHS.

    minimise    the sum of unserved[b] over the blocks b of trips
    subject to  the sum of built[c] over the candidates c = the number of stations
                unserved[b] >= level - slopes @ built      for each cut of block b
                built[c] in {0, 1}, and 1 if c is kept

No cut overstates the unserved trips, so a bound on the master holds for every choice of sites.
"""

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from ...core.arrays import Floats
from ...core.errors import RunError
from .sections import Mask, Sections

BLOCKS = 400  # more make each round of cuts stronger, and the master slower
_VIOLATED = 1e-6  # a cut is violated if it is missed by more than so many trips
_SMALLEST_SLOPE = 1e-8  # HiGHS would drop a smaller one


class Master:
    def __init__(self, sections: Sections, kept: Mask) -> None:
        self._sections, self._sites = sections, len(kept)
        self._blocks = min(BLOCKS, sections.groups)
        self._block = np.arange(sections.groups) * self._blocks // max(sections.groups, 1)
        self._levels, self._slopes = np.zeros(0), csr_array((0, self._sites))
        self._cut_block = np.zeros(0, int)
        highs = self._highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        lower = np.append(kept, np.zeros(self._blocks))
        upper = np.append(np.ones(self._sites), np.full(self._blocks, highspy.kHighsInf))
        highs.addVars(len(lower), lower, upper)
        highs.changeColsCost(self._blocks, self._sites + np.arange(self._blocks), np.ones(self._blocks))
        highs.addRow(0, 0, self._sites, np.arange(self._sites), np.ones(self._sites))

    def cut(self, at: Floats, unless_met_by: Floats | None = None) -> int:
        """Add the cuts that the master lacks at these fractions of stations, and return their number."""
        levels, slopes = self._sections.tangents(at, self._block, self._blocks)
        # A whole station can do no more than serve the whole block.
        slopes.data = np.clip(
            np.minimum(slopes.data, levels.repeat(np.diff(slopes.indptr))), _SMALLEST_SLOPE, None
        )
        tested = at if unless_met_by is None else unless_met_by
        new = np.flatnonzero(levels - slopes @ tested > self._unserved(tested) + _VIOLATED)
        rows = csr_array(hstack([slopes[new], csr_array(eye_array(self._blocks))[new]]))
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        no_limit = np.full(len(new), highspy.kHighsInf)
        self._highs.addRows(
            len(new), levels[new], no_limit, rows.nnz, starts, columns, rows.data.astype(float)
        )
        self._levels, self._cut_block = np.append(self._levels, levels[new]), np.append(self._cut_block, new)
        self._slopes = csr_array(vstack([self._slopes, slopes[new]]))
        return len(new)

    def drop_slack_cuts(self, at: Floats) -> None:
        """Keep the master small: forget the cuts that do not bind at this point."""
        binds = self._levels - self._slopes @ at >= self._unserved(at)[self._cut_block] - _VIOLATED
        self._highs.deleteRows(int((~binds).sum()), 1 + np.flatnonzero(~binds))
        self._levels, self._cut_block = self._levels[binds], self._cut_block[binds]
        self._slopes = self._slopes[np.flatnonzero(binds)]

    def relaxed(self, count: int) -> tuple[Floats, float]:
        """The best fractions of stations, and the bound that they give."""
        self._pose(count, highspy.HighsVarType.kContinuous)
        return self._solve(), self._highs.getInfo().objective_function_value

    def whole(self, count: int, start: Mask, nodes: int) -> tuple[Mask, float, int]:
        """Solve in integers within `nodes` branch-and-bound nodes. Returns sites, bound and nodes used."""
        self._pose(count, highspy.HighsVarType.kInteger)
        self._highs.setOptionValue("mip_max_nodes", nodes)
        solution = highspy.HighsSolution()
        solution.col_value = np.append(start, self._unserved(start.astype(float))).tolist()
        self._highs.setSolution(solution)
        built, info = self._solve() > 0.5, self._highs.getInfo()
        return built, info.mip_dual_bound, info.mip_node_count

    def _unserved(self, fractions: Floats) -> Floats:
        """The unserved trips by block, as far as the cuts show."""
        unserved = np.zeros(self._blocks)
        np.maximum.at(unserved, self._cut_block, self._levels - self._slopes @ fractions)
        return unserved

    def _pose(self, count: int, kind: highspy.HighsVarType) -> None:
        self._highs.changeRowBounds(0, count, count)
        self._highs.changeColsIntegrality(self._sites, np.arange(self._sites), np.full(self._sites, kind))

    def _solve(self) -> Floats:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit):
            raise RunError(f"HiGHS could not choose the sites: {self._highs.modelStatusToString(status)}.")
        return np.clip(self._highs.getSolution().col_value[: self._sites], 0.0, 1.0)
