"""How one solve is to be made, and what that means for Ipopt's options."""

from enum import Enum

from cbsolve.ipopt import Option
from cbsolve.record import record


class Start(Enum):
    """How near the start is to the solution; the value is the first barrier parameter."""

    COLD = 0.1
    RESTORING = 0.09  # from a guess far from feasible, which is mended first
    GUIDED = 0.01  # from a guess that should not be left for the middle of the bounds
    NEAR = 1e-3  # the same trajectory, but perhaps with other constraints active
    WARM = 1e-6
    HOT = 1e-9  # the same mesh, and nearly the same constants

    @property
    def follows_solution(self) -> bool:
        return self in (Start.NEAR, Start.WARM, Start.HOT)


@record
class Approach:
    how: Start
    aside: bool = False  # it only prepares or tests another solve, and its result is no candidate
    rough: bool = False  # a finer mesh is expected to follow, so a slow solve is not seen through
    early: bool = False  # no segment is short yet, so a larger last barrier does no harm; the estimate counts it
    hulls: bool = True  # False imposes path inequalities at the nodes only
    # Short segments need a smaller last barrier, as its push is not weighted by width. So do touches, whose
    # three dependent rows let it move the solution by its square root.
    polishing: bool = False
    lagrangian: bool = False  # judges steps by the Lagrangian, in a problem where Ipopt has crawled
    start_error: float = 1.0  # the estimate for the solution that it starts from
    wild_start: bool = False  # that solution breaks the dynamics so badly that its active limits mean nothing

    def options(self, tolerance: float, unknowns: int, has_hulls: bool) -> dict[str, Option]:
        how = self.how
        options: dict[str, Option] = {
            "tol": tolerance,
            "constr_viol_tol": max(tolerance / 10, 1e-12),
            "compl_inf_tol": tolerance * (0.01 if self.polishing else 10),
            "acceptable_tol": max(1e-7, tolerance),
            "acceptable_iter": 8,
            "max_iter": (100 if self.rough else 200) if how.follows_solution else 400,
            "nlp_scaling_method": "none",
            "mu_init": how.value,
            "mu_min": tolerance / 1e4,
            # A start that is only roughly right stays near its solution if the barrier falls by fixed steps.
            "mu_strategy": "monotone" if how in (Start.GUIDED, Start.NEAR) else "adaptive",
            "adaptive_mu_globalization": "kkt-error",
            "theta_max_fact": 1.5,  # never trade the start's feasibility for a lower objective
            "diverging_iterates_tol": 1e14,
            # Plain minimum degree gives the least work, but its analysis is quadratic in a dense column's length.
            "mumps_pivot_order": 0 if unknowns < 30_000 else 6,
            # The program is scaled already. MUMPS's own scaling, fixed at the first iterate, goes stale and gives
            # wrong inertias, which Ipopt answers with needless damping. But at a mere guess the Hessian may all but
            # vanish, and a large matrix then fills with delayed pivots unless each factorisation scales it afresh.
            "mumps_scaling": 0 if how.follows_solution or unknowns < 1000 else 7,
            "mumps_pivtol": 1e-8,
            "min_refinement_steps": 0,
        }
        if self.early and has_hulls:
            # Which of a hull's rows are active is settled only at a tiny barrier, long after the curves are.
            options |= {"tol": 10 * tolerance, "mu_min": tolerance}
        if how.follows_solution:
            # In a flat, curved valley the line search cuts every step short, unless it may look a few steps ahead.
            options |= {"watchdog_shortened_iter_trigger": 2, "watchdog_trial_iter_max": 12}
        if self.rough:
            options |= {
                "acceptable_tol": 1e-2,
                "acceptable_constr_viol_tol": 1e-4,
                "acceptable_compl_inf_tol": 1e-4,
                "acceptable_iter": 15,
            }
        if how == Start.RESTORING:
            options["start_with_resto"] = "yes"
        elif how != Start.COLD:
            pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
            options |= {prefix + push: how.value for push in pushes for prefix in ("", "warm_start_")}
            options |= {"warm_start_mult_bound_push": how.value**2, "bound_mult_init_method": "mu-based"}
        return options
