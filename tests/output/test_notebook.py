import pickle
import sys
from dataclasses import replace

import pytest

import cbsolve


@pytest.fixture
def solution(lander):
    return cbsolve.read_solution(lander / "solution.json")


def test_a_solution_shows_itself_briefly_and_keeps_text_as_text(solution):
    assert repr(solution) == "<Solution 'lander': optimal, objective 0.333333333, t from 0 to 3>"
    shown = replace(solution, name="<b>")._repr_html_()
    assert shown.startswith("<pre>&lt;b&gt;: optimal") and "warning: a warning" in shown and "\x1b" not in shown


def test_the_data_frame_is_the_csv_file(solution, lander):
    pandas = pytest.importorskip("pandas")
    pandas.testing.assert_frame_equal(solution.to_pandas(), pandas.read_csv(lander / "trajectory.csv"))
    assert solution.to_pandas([2.5, 0.5])[["t", "weight"]].values.tolist() == [[2.5, 4], [0.5, 6]]
    with pytest.raises(cbsolve.InputError, match="horizon"):
        solution.to_pandas([4])


def test_without_pandas_the_error_says_what_to_install(solution, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        solution.to_pandas()


def test_the_picture_shows_in_a_notebook_and_survives_pickling(solution):
    figure = pickle.loads(pickle.dumps(solution)).plot("weight", "u")
    assert [axes.get_title("left") for axes in figure.axes] == ["weight", "u"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(cbsolve.InputError, match="did you mean 'weight'"):
        solution.plot("wieght")
