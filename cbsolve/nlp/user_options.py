"""The options of Ipopt that a problem file may set: numerical ones, which touch no file and load no library.

Those for bounds, infinity, printing and time are the solver's own, since its guarantees rest on them.
"""

import math
from typing import NamedTuple


class Real(NamedTuple):
    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False  # whether the ends themselves are allowed


class Whole(NamedTuple):
    lower: int = 0
    upper: int = 2**31 - 1


SWITCH = ("yes", "no")
_ORACLES = ("probing", "loqo", "quality-function")
_POSITIVE = """
    tol dual_inf_tol constr_viol_tol compl_inf_tol acceptable_tol acceptable_dual_inf_tol acceptable_constr_viol_tol
    acceptable_compl_inf_tol diverging_iterates_tol s_max mu_init mu_max mu_min mu_max_fact barrier_tol_factor
    bound_push slack_bound_push bound_mult_init_val nlp_scaling_max_gradient warm_start_bound_push
    warm_start_slack_bound_push warm_start_mult_bound_push max_hessian_perturbation first_hessian_perturbation
    resto_penalty_parameter recalc_y_feas_tol kappa_sigma theta_max_fact theta_min_fact
"""
_NOT_NEGATIVE = """
    acceptable_obj_change_tol constr_mult_init_max nlp_scaling_min_value min_hessian_perturbation
    jacobian_regularization_value tiny_step_tol kappa_d bound_mult_reset_threshold constr_mult_reset_threshold
"""
_COUNTS = """
    max_iter acceptable_iter max_soc watchdog_shortened_iter_trigger limited_memory_max_history min_refinement_steps
    max_refinement_steps max_resto_iter max_soft_resto_iters
"""
_SWITCHES = """
    expect_infeasible_problem start_with_resto recalc_y accept_every_trial_step mehrotra_algorithm
    least_square_init_primal least_square_init_duals perturb_always_cd mu_allow_fast_monotone_decrease
"""

OPTIONS: dict[str, Real | Whole | tuple[str, ...]] = {
    **dict.fromkeys(_POSITIVE.split(), Real()),
    **dict.fromkeys(_NOT_NEGATIVE.split(), Real(closed=True)),
    **dict.fromkeys(_COUNTS.split(), Whole()),
    **dict.fromkeys(_SWITCHES.split(), SWITCH),
    **dict.fromkeys(("bound_frac", "slack_bound_frac", "warm_start_bound_frac"), Real(0, 0.5)),
    **dict.fromkeys(("mu_linear_decrease_factor", "alpha_red_factor", "tau_min"), Real(0, 1)),
    **dict.fromkeys(("mumps_pivtol", "mumps_pivtolmax"), Real(0, 1, closed=True)),
    "required_infeasibility_reduction": Real(0, 1),
    "mu_superlinear_decrease_power": Real(1, 2),
    "obj_scaling_factor": Real(),  # a negative one would turn the objective round
    "watchdog_trial_iter_max": Whole(1),
    "accept_after_max_steps": Whole(-1),
    "mumps_mem_percent": Whole(0, 10_000),
    "mumps_pivot_order": Whole(0, 7),
    "mumps_permuting_scaling": Whole(0, 7),
    "mumps_scaling": Whole(-2, 77),
    "mu_strategy": ("monotone", "adaptive"),
    "mu_oracle": _ORACLES,
    "fixed_mu_oracle": (*_ORACLES, "average_compl"),
    "adaptive_mu_globalization": ("kkt-error", "obj-constr-filter", "never-monotone-mode"),
    "bound_mult_init_method": ("constant", "mu-based"),
    "alpha_for_y": ("primal", "bound-mult", "min", "max", "full", "min-dual-infeas", "safer-min-dual-infeas"),
    "hessian_approximation": ("exact", "limited-memory"),
    "limited_memory_update_type": ("bfgs", "sr1"),
    "nlp_scaling_method": ("none", "gradient-based"),
    "linear_solver": ("mumps",),
}
