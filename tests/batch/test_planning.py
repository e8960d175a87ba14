"""From options and files to cases and their neighbours, with no solve."""

import math
from pathlib import Path

import numpy as np
import pytest

from cbsolve.batch.axes import varied
from cbsolve.batch.cases import Settings
from cbsolve.batch.neighbours import BLOCK, Chain, Nearest
from cbsolve.batch.sweep import Sweep
from cbsolve.reader import bundle


def sweep(*vary, table=None, file="glide.yaml"):
    if table:
        Path("cases.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return Sweep(bundle(file), Settings(), Path("out"), vary, Path("cases.csv") if table else None)


def values(cases):
    return [tuple(cases[index].values.values()) for index in range(len(cases))]


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("a=0.1:0.5:5", ["0.1", "0.2", "0.3", "0.4", "0.5"]),
        ("a = 1 : -1 : 3", ["1", "0", "-1"]),
        ("a=1e-3:1:4:log", ["1e-3", "0.01", "0.1", "1"]),
        ("a=2:2:1", ["2"]),
        ("a=1, max(2, 3),pi", ["1", "max(2, 3)", "pi"]),
    ],
)
def test_values_of_an_axis(option, expected):
    axis = varied(option)
    assert [axis.values(step)["a"] for step in range(axis.count)] == expected


def test_ends_of_a_range_may_use_what_another_axis_varies():
    cases = sweep("span=1,2", "a=-span:pi*span:3")
    found = [cases[i].source.load(cases[i].values).constant_values["a"] for i in range(6)]
    assert found == pytest.approx([*np.linspace(-1, math.pi, 3), *np.linspace(-2, 2 * math.pi, 3)])


def test_a_million_cases_are_not_built_in_advance():
    cases = sweep("a=1:1000:1000", "span=1:1000:1000")
    assert (len(cases), cases[123_456].values) == (10**6, {"a": "124", "span": "457"})


@pytest.mark.parametrize(
    "table",
    [
        "a,span\n1.5,2\n-3,0.25\n",
        "Draws of May\n\nA ; Span (s)\n1,5;2\n\n-3;0,25\n",
        '\ufeff,a,span\r\n0,"1.5",2\r\n1,-3,.25\r\n',
        "a\tspan\n1.5\t2\n-3\t0.25\n".encode("utf-16"),
    ],
)
def test_cases_as_spreadsheets_save_them(table):
    assert values(sweep(table=table)) == [("1.5", "2"), ("-3", "0.25")]


def test_a_table_combines_with_vary_and_keeps_its_labels():
    cases = sweep("span=1,2", table="name,a\nnear,1\nfar,2*pi\n")
    assert values(cases) == [("1", "1"), ("1", "2"), ("2*pi", "1"), ("2*pi", "2")]
    assert cases[3].labels == {"name": "far"}


def test_a_short_row_runs_with_a_warning_and_a_footer_does_not_run():
    cases = sweep(table="name,a,span\nshort,7\nfull,2,\nSource: the workshop\n")
    assert values(cases) == [("7", ""), ("2", "")]
    footer, short = cases.warnings
    assert footer.startswith("cases.csv:4: 'Source: the workshop' is taken for a note")
    assert short.startswith("cases.csv:2: ") and short.endswith("own value: span")


def test_na_is_an_empty_cell_unless_it_is_a_constant():
    assert values(sweep(table="a,span\nNA,2\n3,#N/A\n")) == [("", "2"), ("3", "")]
    Path("moles.yaml").write_text(Path("glide.yaml").read_text().replace("a: 1,", "a: 1, NA: 6e23,"))
    assert values(sweep(table="a,span\nNA,n/a\n", file="moles.yaml")) == [("NA", "")]


def test_patterns_that_the_shell_left_are_expanded(cli):
    code, out, _ = cli("check", "*.yaml")
    assert code == 0
    assert out.index("glide") < out.index("wells")
    assert "cannot read *.yml" in cli("check", "*.yml")[2]
    Path("[g]lide.yaml").write_text("name: brackets\n" + Path("glide.yaml").read_text())
    assert "brackets" in cli("check", "[g]lide.yaml")[1]


def test_constants_that_differ_only_in_case_keep_their_own_columns():
    Path("two.yaml").write_text(Path("glide.yaml").read_text().replace("a: 1,", "a: 1, A: 2,"))
    assert sweep(table="A\n5\n", file="two.yaml")[0].values == {"A": "5"}
    assert sweep(table="A,a\n5,6\n", file="two.yaml")[0].values == {"A": "5", "a": "6"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--vary"),
        (["--vary", "spam=1,2"], "did you mean 'span'"),
        (["--vary", "../../x=1"], "no constant"),
        (["--vary", "a=1,../../x"], "--vary 'a=1,../../x'"),
        (["--vary", "a"], "NAME=VALUES"),
        (["--vary", "a=1,,2"], "missing"),
        (["--vary", "a=1:2"], "three parts"),
        (["--vary", "a=1:2:0.1"], "whole number"),
        (["--vary", "a=1:2:1"], "not a step"),
        (["--vary", "a=0,5:1:3"], "decimal mark"),
        (["--vary", "a=-1:1:3:log"], "one sign"),
        (["--vary", "a=1,nan"], "nan"),
        (["--vary", "a=1:1e999:3"], "1e999"),
        (["--vary", "a=1", "--vary", "a=2"], "twice"),
        (["--vary", "a=1", "--set", "a=2"], "--set"),
        (["--vary", "a=1:2:1e12"], "limit of 1,000,000"),
        (["--vary", "a=1:2:1001", "--vary", "span=1:2:1000"], "limit of 1,000,000"),
        (["--vary", "a=1", "--out", "glide.yaml/x"], "cannot write"),
        (["--cases", "typo.csv"], "typo.csv:1:3"),
        (["--cases", "formula.csv"], "formula.csv:3:1"),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(cli, flags, words):
    Path("typo.csv").write_text("a,wieght\n1,2\n")
    Path("formula.csv").write_text("a,span\n1,2\n=SUM(A1),2\n")
    code, out, err = cli("sweep", "glide.yaml", *flags)
    assert (code, out) == (2, "")
    assert words in err
    assert not Path("results").exists()


def walk(plan):
    """The neighbour and the depth of each case."""
    found = {}
    for leader in plan.leaders():
        waiting = [(leader, None, 0)]
        while waiting:
            index, neighbour, depth = waiting.pop()
            assert index not in found
            found[index] = neighbour, depth
            waiting += [(follower, index, depth + 1) for follower in plan.take_followers(index)]
    assert sorted(found) == list(range(plan.count))
    return found


def test_neighbours_on_a_line_are_near_and_the_tree_is_shallow():
    cases = sweep("a=0:1:1000")
    found = walk(Nearest(len(cases), cases.positions))
    steps = [abs(index - neighbour) for index, (neighbour, _) in found.items() if neighbour is not None]
    assert len(steps) == 1000 - 3 * math.ceil(1000 / BLOCK)
    assert np.median(steps) <= 2
    assert max(depth for _, depth in found.values()) <= math.log2(BLOCK)


def test_neighbours_in_a_table_go_by_value_and_not_by_row():
    draws = np.random.default_rng(0).uniform(size=200).round(2)  # with repeats
    cases = sweep(table="a\n" + "\n".join(map(str, draws)))
    found = walk(Nearest(len(cases), cases.positions))
    assert np.median([abs(draws[i] - draws[n]) for i, (n, _) in found.items() if n is not None]) < 0.02


def test_continuation_goes_in_order():
    assert walk(Chain(3)) == {0: (None, 0), 1: (0, 1), 2: (1, 2)}
