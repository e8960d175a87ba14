import pytest

import cbsolve
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate
from cbsolve.transcription.rollout import rolled_out
from cbsolve.transcription.scaling import first_scales


def final_states(states, dynamics):
    text = f"time: {{final: 30}}\nstates: {states}\ncontrols: {{u: }}\ndynamics: {dynamics}\nminimize: a(tf)"
    form = Formulation(cbsolve.loads(text))
    guess = first_iterate(form)
    return rolled_out(form, guess, first_scales(form, guess)).phases[0].states.uniform[-1, -1]


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_state_whose_rate_is_negligible_along_the_guess_grows_to_its_true_size(unit):
    a, b = final_states("{a: {initial: 30}, b: {initial: 0}}", f"{{a: u - 1, b: {unit:.1e} * exp(-a)}}")
    assert a == pytest.approx(0, abs=1e-9)
    assert b == pytest.approx(unit, rel=0.15)


@pytest.mark.parametrize("growth", [1, 4])  # at 4 the implicit rule is singular
def test_a_state_of_known_size_that_runs_away_is_held(growth):
    assert final_states("{a: {initial: 2}}", f"{{a: {growth}*a + u}}") == pytest.approx([2e3])
