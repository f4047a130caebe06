"""The solvable cases, which `info` names and `auto` uses."""

from q3ap_rs.problems.base import Problem
from q3ap_rs.problems.multi_index import MAP
from q3ap_rs.problems.q3ap import Q3AP
from q3ap_rs.problems.three_ap import ThreeAP
from q3ap_rs.structure.axial_cases import axial_case
from q3ap_rs.structure.blocks import examining
from q3ap_rs.structure.case import Case
from q3ap_rs.structure.q3ap_cases import q3ap_case

__all__ = ["Case", "recognize"]


def recognize(problem: Problem) -> Case | None:
    """Return the case that a plain minimization falls in, if any.

    Raises
    ------
    TimeoutError
        If `check_time` gives the search up.
    """
    with examining():
        if isinstance(problem, Q3AP):
            return q3ap_case(problem)
        return axial_case(problem) if isinstance(problem, ThreeAP | MAP) else None
