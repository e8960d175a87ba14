"""`run` around a scripted solve, for what a real one does not do on demand."""

import json
import os
import signal
from dataclasses import replace

import pytest
from output_samples import two_phases

import cbsolve


@pytest.fixture
def run(cli, lander, monkeypatch):
    def call(solve, *flags):
        monkeypatch.setattr(cbsolve, "solve", lambda problem, guess, monitor: solve(monitor), raising=False)
        return cli("run", "lander.yaml", *flags)

    return call


def on_disk(folder):
    return json.loads((folder / "solution.json").read_text())


def finish_a_round(monitor):
    monitor.round_finished(two_phases().rounds[0], lambda: replace(two_phases(), objective=7.0))


@pytest.mark.parametrize(
    ("status", "code"), [("optimal", 0), ("failed", 1), ("infeasible", 3), ("inaccurate", 4), ("limit", 4)]
)
def test_exit_codes_and_the_reason_even_when_quiet(run, lander, status, code):
    call = run(lambda monitor: replace(two_phases(), status=status, message="because", warnings=()), "--quiet")
    assert call == (code, "", f"{status}: because\n" if code else "")
    assert on_disk(lander)["status"] == status


def test_a_rounds_result_is_on_disk_at_once_and_is_not_called_optimal(run, lander):
    seen = []

    def solve(monitor):
        finish_a_round(monitor)
        seen.append(on_disk(lander))
        return two_phases()

    assert "round 1: 4 segments, 12 iterations, objective 0.4" in run(solve).err
    assert (seen[0]["objective"], seen[0]["status"], on_disk(lander)["status"]) == (7, "interrupted", "optimal")


def test_in_a_long_first_round_an_earlier_result_stops_claiming_to_be_optimal(run, lander, monkeypatch):
    seen = []

    def solve(monitor):
        monitor.iteration(1, 0, 1.0, 1.0)
        seen.append(on_disk(lander))
        return two_phases()

    monkeypatch.setattr("cbsolve.cli.solving._PATIENCE_SECONDS", -1)
    earlier = on_disk(lander)
    run(solve)
    assert (seen[0]["status"], seen[0]["objective"], seen[0]["phases"]) == ("interrupted", None, earlier["phases"])


def test_what_c_code_prints_stays_out_of_the_json(run, lander):
    def solve(monitor):
        os.write(1, b"This is Ipopt\n")
        return two_phases()

    _, out, err = run(solve, "--json")
    assert out == (lander / "solution.json").read_text()
    assert "This is Ipopt" in err


@pytest.mark.parametrize("rounds", [0, 1])
def test_an_internal_error_gives_one_line_and_no_stale_result(run, lander, rounds):
    def solve(monitor):
        for _ in range(rounds):
            finish_a_round(monitor)
        raise ZeroDivisionError("oops")

    code, out, err = run(solve, "--quiet", "--json")
    assert (code, err.count("\n")) == (1, 1)
    assert "internal error (ZeroDivisionError: oops)" in err
    assert (on_disk(lander)["status"], on_disk(lander)["objective"]) == ("failed", 7 if rounds else None)
    assert json.loads(out) == on_disk(lander)
    assert (lander / "trajectory.csv").exists() == bool(rounds)


def test_the_traceback_can_be_asked_for(run, monkeypatch):
    monkeypatch.setenv("CBSOLVE_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        run(lambda monitor: 1 / 0)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_and_its_echo_only_ask_the_solve_to_stop(run, lander, number, code):
    def solve(monitor):
        assert not monitor.should_stop()
        signal.raise_signal(number)
        signal.raise_signal(number)
        return replace(two_phases(), status="interrupted" if monitor.should_stop() else "optimal")

    before = signal.getsignal(number)
    assert run(solve).code == code
    assert on_disk(lander)["objective"] == 1 / 3
    assert signal.getsignal(number) == before


def test_a_later_second_signal_does_not_wait(run, lander, monkeypatch):
    def solve(monitor):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        return two_phases()

    monkeypatch.setattr("cbsolve.cli.signals._ECHO_SECONDS", -1)
    assert (run(solve).code, on_disk(lander)["status"]) == (130, "interrupted")


def test_an_unproven_row_is_warned_of_even_when_quiet(run):
    row = replace(two_phases().certificate[1], verdict="unproven")
    err = run(lambda monitor: replace(two_phases(), certificate=(row,), warnings=()), "--quiet").err
    assert err.startswith("warning: unproven")
    assert "low" in err


def test_users_text_stays_text_and_steers_no_path(run, tmp_path):
    name = "../[red]\x1b[2J"
    _, out, err = run(lambda monitor: replace(two_phases(), name=name, warnings=(name,)))
    assert "\x1b" not in out + err
    assert r"../[red]\x1b[2J: optimal" in out
    assert sorted(path.name for path in tmp_path.rglob("*") if path.is_dir()) == ["lander", "results"]


def test_an_unwritable_folder_is_found_before_the_solve(run):
    code, _, err = run(lambda monitor: pytest.fail("solved"), "--out", "lander.yaml/below")
    assert (code, "cannot write to this folder" in err) == (2, True)


@pytest.mark.parametrize(
    "flags",
    [
        "--set g",
        "--set nothing=1",
        "--tolerance nan",
        "--degree 0",
        "--threshold 1 --threshold 2",
        "--guess absent.csv",
    ],
)
def test_a_bad_flag_exits_2_and_touches_nothing(run, lander, flags):
    assert run(lambda monitor: pytest.fail("solved"), *flags.split()).code == 2
    assert on_disk(lander)["status"] == "optimal"


def test_flags_reach_the_problem(cli, lander, monkeypatch):
    seen = []

    def solve(problem, guess, monitor):
        seen.extend([problem, guess, os.environ.get("CBSOLVE_NO_CACHE")])
        return two_phases()

    monkeypatch.setattr(cbsolve, "solve", solve, raising=False)
    flags = "--set g=2*3 --segments 3 --degree 4 --no-refine --no-free-knots --threshold u=2 --time-limit 9 --no-cache"
    assert cli("run", "lander.yaml", *flags.split(), "--guess", lander / "solution.json").code == 0
    problem, guess, no_cache = seen
    mesh = problem.phases[1].mesh
    assert (mesh.segments, mesh.degree, mesh.refine, mesh.free_knots, mesh.threshold) == (3, 4, False, False, {"u": 2})
    assert (problem.constant_values["half_g"], problem.solver.time_limit) == (3, 9)
    assert (guess.parameters, no_cache) == ({"p": 0.1}, "1")
