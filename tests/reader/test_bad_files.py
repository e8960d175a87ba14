import os
import pickle
import random
from pathlib import Path

import pytest
from reader_samples import marked, problem, refusal, text

from cbsolve.reader import limits, load, loads
from cbsolve.reader.errors import InputError

PROBLEMS = Path(__file__).parents[2] / "problems"


def rate(expression):
    return {"dynamics": f"\n  x: v\n  v: {expression}"}


def state(fields):
    return {"states": f"{{x: {fields}, v: {{}}}}"}


@pytest.mark.parametrize(
    ("sections", "at", "words"),
    [
        ({"minimize": None, "minimise": "tf"}, "m", "did you mean 'minimize'"),
        ({"states": None, "stats": "{x: {}, v: {}}"}, "s", "did you mean 'states'"),
        (state("{inital: 0}"), "i", "did you mean 'initial'"),
        (state("{min:0}"), "m", "space after the colon"),
        (state("{min: 1,5}"), "5", "decimals with a point"),
        (state("{min: 0, min: 1}"), "m", "duplicate key"),
        (state("{min: 2, max: 1}"), "2", "above its max"),
        (state("{initial: 2, max: 1}"), "2", "outside its bounds"),
        (state("{initial: inf}"), "inf", "must be finite"),
        (state("{max: 2*v}"), "v", "only constants"),
        (state("{guess: atan2(1, 2)}"), "atan2(1", "in quotes"),
        (state("{guess: v}"), "v", "only constants, t"),
        (state("{scale: 0}"), "0", "above 0"),
        (state("3"), "3", "must be a mapping"),
        ({"dynamics": "{x: v}"}, "v", "has no dynamics"),
        ({"dynamics": "{x: v, v: u, u: 1}"}, "u", "it is a control"),
        ({"controls": "{thrust: {}}", "minimize": "tf", **rate("1 - thrst")}, "thrst", "the control 'thrust'"),
        (rate("2x"), "2x", "2*x"),
        (rate("sin x"), "sin x", "sin(x)"),
        (rate("ln(x)"), "ln", "did you mean 'log'"),
        (rate("atan2(x)"), "atan2", "takes 2 arguments"),
        (rate("(x + 1"), "(", "never closed"),
        (rate("x +"), "+", "ends after"),
        (rate("x < 1"), "x < 1", "comparison"),
        (rate("where(x, 1, 2)"), "x", "must be a comparison"),
        (rate("x(tf)"), "x", "parameter"),
        (rate("u +\n    1 + wrong"), "wrong", "unknown name"),
        (rate(">\n    u +\n    wrong"), "wrong", "unknown name"),
        (rate("'u + wrong'"), "wrong", "unknown name"),
        (rate("__import__('os')"), "'", "unexpected"),
        (rate("x * 10^400"), "x * 10^400", "overflows"),
        ({"constants": "{m: 0}", **rate("u/m")}, "u/m", "divides by zero"),
        ({"definitions": "{a: b + 1, b: 2*a}"}, "b + 1", "a -> b -> a"),
        ({"constants": "{a: a}"}, "a", "depends on itself"),
        ({"constants": "{a: exp(1000)}"}, "exp(1000)", "overflows"),
        ({"constants": "{a: 1e999}"}, "1e999", "overflows"),
        ({"constants": "{a: sqrt(-1)}"}, "sqrt(-1)", "undefined"),
        ({"constants": "{x: 1}"}, "x", "both a constant and a state"),
        ({"constants": "{tf: 1}"}, "t", "built-in"),
        ({"constants": "{k: 1}", **rate("k(x + 1)")}, "k", "k*(...)"),
        ({"minimize": "tf + u^2"}, "u", "inside integral"),
        ({"minimize": "x(3)"}, "3", "outside the horizon"),
        ({"minimize": "x(v)"}, "v", "must be fixed"),
        ({"minimize": "integral(integral(x))"}, "integral", "one value"),
        ({"minimize": None}, "t", "no objective"),
        ({"maximize": "tf"}, "m", "both"),
        ({"constraints": "[x + 1]"}, "x + 1", "compares nothing"),
        ({"constraints": "[x <= v(tf)]"}, "x", "mixes"),
        ({"constraints": "[0 <= x >= 1]"}, "0 <= x >= 1", "range"),
        ({"constraints": "[2 <= 1]"}, "2 <= 1", "never hold"),
        ({"time": None}, "s", "no 'time'"),
        ({"time": "{initial: 3, final: 2}"}, "2", "not after"),
        ({"time": "{final: 2, duration: {min: 3}}"}, "{", "no times meet"),
        ({"phases": "{a: {time: {final: 1}}, b: {time: {initial: 1.5}}}"}, "1.5", "ends at 1"),
        ({"phases": "{a: {jumps: {x: 1}}}"}, "x", "first phase"),
        ({"phases": "{a: {states: {x: {final: 1}}}, b: {states: {x: {initial: 2}}}}"}, "x", "jumps"),
        ({"phases": "{a: {mesh: {refine: no}}, b: {mesh: {refine: yes}}}"}, "no", "same in all phases"),
        ({"mesh": "{degree: 1000}"}, "1000", "limit"),
        ({"mesh": "{segments: 2.5}"}, "2.5", "whole number"),
        ({"mesh": "{knots: [0.5, 0.2]}"}, "0.2", "between 0.5 and 1"),
        ({"mesh": "{knots: [0.5], segments: 3}"}, "3", "multiple of 2"),
        ({"mesh": "{method: colocation}"}, "colocation", "'collocation'"),
        ({"solver": "{ipopt: {output_file: x}}"}, "o", "not allowed"),
        ({"solver": "{ipopt: {resto.tol: 1}}"}, "r", "not allowed"),
        ({"solver": "{ipopt: {linear_solver: ma57}}"}, "ma57", "mumps"),
        ({"name": "!!python/object/apply:os.getcwd []"}, "!", "tags"),
        ({"constants": "\n\ta: 1"}, "\t", "tab"),
        ({"constants": "{a: *b}"}, "*", "no anchor"),
        ({"constants": "&c {a: *c}"}, "*", "no anchor"),
        ({"name": "a\x1b[2J"}, "\x1b", "control character"),
        ({"data": "{lab: {file: absent.csv}}"}, "absent.csv", "not supplied"),
    ],
)
def test_one_fault_gives_one_error_that_points_at_it(sections, at, words):
    error = refusal(**sections)
    assert len(error.faults) == 1, str(error)
    assert marked(error.faults[0]).startswith(at)
    assert words in str(error)


def test_the_layout_of_a_report():
    assert str(refusal(controls="{thrust: {}}", minimize="tf", **rate("thrst/2"))).splitlines() == [
        "problem.yaml:6:6: unknown name 'thrst' in the dynamics of v",
        "  6 |   v: thrst/2",
        "    |      ^^^^^ did you mean the control 'thrust'?",
    ]


def test_independent_errors_come_together_in_order_and_survive_pickling():
    error = refusal(**state("{min: 2, max: 1}"), **rate("2x"), minimize="w(tf)", constants="{a: 1/0, b: a}")
    assert [fault.place.line for fault in error.faults] == [2, 6, 7, 8]
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_escape_codes_do_not_reach_the_terminal():
    report = str(refusal(constants='{"\\e[2J\\u202e": 1}'))
    assert "\\x1b[2J\\u202e" in report
    assert all(line.isprintable() for line in report.split("\n"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"overrides": {"gravty": 1}}, "did you mean 'gravity'"),
        ({"overrides": {"x": 1}}, "is a state"),
        ({"overrides": {"gravity": "2x"}}, "--set gravity=2x"),
        ({"overrides": {"gravity": float("nan")}}, "nan"),
        ({"flags": {"tolerance": float("nan")}}, "--tolerance"),
        ({"flags": {"segments": -1}}, "--segments"),
        ({"flags": {"segments": 10_000, "degree": 60}}, "limit"),
        ({"flags": {"threshold": {"uu": 1.0}}}, "did you mean 'u'"),
        ({"flags": {"segmnts": 3}}, "did you mean 'segments'"),
    ],
)
def test_bad_options(arguments, words):
    assert words in str(refusal(constants="{gravity: 9.81}", **arguments))


LONG = {"d.csv": b"t\n" + b"\n".join(b"%de-4" % i for i in range(10_000))}
BOMB = "\n  a0: &a0 [1, 1]" + "".join(f"\n  a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]" for i in range(40))


@pytest.mark.parametrize(
    "sections",
    [
        {"description": "x" * limits.PROBLEM_BYTES},
        {"constants": "[" * 100_000},
        {"constants": BOMB},
        {"minimize": "(" * 10_000 + "1"},
        {"minimize": "-" * 10_000 + "1"},
        {"minimize": "2^" * 10_000 + "1"},
        {"minimize": "1+" * limits.EXPRESSION_LENGTH + "1"},
        {"phases": "".join(f"\n  p{i}:" for i in range(limits.PHASES + 1))},
        {"phases": "".join(f"\n  p{i}:" for i in range(50)), **rate("u+" * 10_000 + "u")},
        {"constants": "".join(f"\n  c{i}: 1" for i in range(limits.NAMES))},
        {"files": LONG, "data": "".join(f"\n  d{i}: {{file: d.csv}}" for i in range(30))},
        {"files": LONG, "data": "{d: {file: d.csv}}", "minimize": "d.sum(x) + " * 3000 + "0"},
        {"files": LONG, "tables": "".join(f"\n  f{i}: {{file: d.csv, x: t, values: t}}" for i in range(30))},
    ],
    ids=lambda sections: "-".join(sections),
)
def test_limits(sections):
    report = str(refusal(**sections))
    assert "limit" in report
    assert len(report) < 1000


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_data_file_that_would_block_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    (tmp_path / "p.yaml").write_text(text(data="{lab: {file: pipe.csv}}"))
    with pytest.raises(InputError, match="not a regular file"):
        load(tmp_path / "p.yaml")


def test_an_undefined_branch_of_where_is_no_error():
    assert problem(constants="{m: 0}", **rate("where(m > 0, u/m, 0)")).phases[0].dynamics["v"].expr.op == "where"


def test_damaged_files_load_or_are_refused_but_never_crash():
    generator = random.Random(3)
    originals = [(PROBLEMS / f"{name}.yaml").read_text("utf-8") for name in ("goddard-three-phase", "waypoints")]
    pieces = [*"{}[]:,-&*!|>'\"#\n\t ()", "", "inf", "free", "tf", "h", "0", "<<: ", "? ", "---\n", "boost."]
    refused = 0
    for _ in range(600):
        damaged = generator.choice(originals)
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(damaged))
            damaged = damaged[:at] + generator.choice(pieces) + damaged[at + generator.randint(0, 6) :]
        try:
            loads(damaged)
        except InputError as error:
            assert str(error).startswith("problem.yaml:"), damaged
            refused += 1
    assert 100 < refused < 600
