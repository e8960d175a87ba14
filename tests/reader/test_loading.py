import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from reader_samples import problem, text

from cbsolve.nlp.user_options import OPTIONS, Real, Whole
from cbsolve.reader import bundle, load

PROBLEMS = Path(__file__).parents[2] / "problems"


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_problems_load_cleanly(path):
    reading = bundle(path).read()
    assert (reading.problem.name, reading.problem.warnings, reading.unused) == (path.stem, (), {})


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "fusée θ.yaml"
    path.write_bytes(text(constants="\n\xa0\xa0débit: 2×3²").replace("\n", newline).encode(encoding))
    model = load(path)
    assert (model.name, model.constant_values) == ("fusée θ", {"débit": 18})
    assert len(model.warnings) == (encoding == "cp1252")


def test_a_stray_byte_does_not_spoil_a_utf8_file(tmp_path):
    (tmp_path / "p.yaml").write_bytes(b"# caf\xe9\n" + text(constants="{θ: 1, ω: 2*θ}").encode())
    assert load(tmp_path / "p.yaml").constant_values == {"θ": 1, "ω": 2}


def test_anchors_and_merge_keys():
    states = problem(states="\n  x: &a {min: -1, max: 1}\n  v: {max: 5, <<: [*a, {min: 0, unit: m}]}").phases[0].states
    assert (states["v"].bounds.lower.value, states["v"].bounds.upper.value, states["v"].unit) == (-1, 5, "m")


def test_a_bundle_needs_no_files_and_its_digest_follows_their_content(tmp_path):
    (tmp_path / "p.yaml").write_text(text(data="{lab: {file: d.csv}}"))
    digests = []
    for content in ("t\n1\n", "t\n2\n"):
        (tmp_path / "d.csv").write_text(content)
        found = bundle(tmp_path / "p.yaml")
        digests.append(found.digest)
    (tmp_path / "d.csv").unlink()
    assert pickle.loads(pickle.dumps(found)).load().data["lab"].times.tolist() == [2]
    assert digests[0] != digests[1]


def test_an_override_leaves_no_trace_in_later_loads():
    found = bundle(PROBLEMS / "brachistochrone.yaml")
    assert [found.load(overrides).constant_values["g"] for overrides in ({"g": 1 / 3}, None)] == [1 / 3, 9.81]


def test_flags_override_the_mesh_of_every_phase():
    model = problem(
        mesh="{segments: 4, free_knots: auto}",
        phases="{a: {mesh: {degree: 3, knots: [1/4]}}, b: {mesh: {tolerance: 1e-8}}}",
        flags={"degree": 60, "refine": False, "time_limit": 5.0, "method": None},
    )
    assert [(p.mesh.segments, p.mesh.degree, p.mesh.knots) for p in model.phases] == [(4, 60, (0.25,)), (4, 60, None)]
    assert (model.mesh.refine, model.mesh.free_knots, model.mesh.tolerance) == (False, None, 1e-8)
    assert model.solver.time_limit == 5


def test_ipopt_options_get_ipopts_types():
    options = problem(solver="{ipopt: {tol: 1, max_iter: 1e2, recalc_y: true, mu_strategy: adaptive}}").solver.ipopt
    assert list(map(repr, options.values())) == ["1.0", "100", "'yes'", "'adaptive'"]


def test_ipopt_accepts_every_allowed_option():
    def samples(allowed):
        if isinstance(allowed, Real):
            inside = [allowed.lower + 1e-9, min(allowed.upper - 1e-9, 1e9)]
            return [*inside, float(allowed.lower)] if allowed.closed else inside
        return list(allowed) if not isinstance(allowed, Whole) else [allowed.lower, allowed.upper]

    # In a process of its own, because cbsolve loads cyipopt's extension module by a shorter way.
    script = (
        "import cyipopt, types\n"
        "model = types.SimpleNamespace(objective=sum, gradient=abs)\n"
        f"for name, value in {[(name, v) for name, allowed in OPTIONS.items() for v in samples(allowed)]}:\n"
        "    cyipopt.Problem(n=1, m=0, problem_obj=model).add_option(name, value)\n"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_reading_a_problem_without_tables_imports_nothing_heavy():
    script = (
        "import sys, cbsolve.reader.errors\n"
        "assert not {'numpy', 'yaml'} & set(sys.modules)\n"
        f"cbsolve.reader.load({str(PROBLEMS / 'parameter-fit.yaml')!r})\n"
        "assert not {'scipy', 'sympy', 'rich'} & set(sys.modules)\n"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_fleet_of_ten_vehicles_can_be_resized():
    (phase,) = load(PROBLEMS / "ten-vehicles.yaml", {"n": 6}).phases
    assert (len(phase.states), len(phase.controls), len(phase.constraints)) == (24, 12, 15)
