import numpy as np

from mmolab.analysis.figures.spaces import Scene, Space, draw
from mmolab.analysis.output.drawing import PanelFigure, Style
from mmolab.engine import Problem, Real


def drawn(names, front, F):
    F = np.array(F)
    space = Space.around(names, np.array(front), F)
    return draw(PanelFigure(1, 1, 2), (0, 0), space, [(F, Style.number(0))])


def test_one_objective_is_drawn_as_its_sorted_values():
    axes = drawn(["residual"], [[0.5]], [[3.0], [1.0], [2.0]])
    assert axes.get_ylabel() == "residual" and axes.lines[0].get_ydata().tolist() == [1, 2, 3]
    assert axes.collections[0].get_segments()[0][:, 1].tolist() == [0.5, 0.5]


def test_a_narrow_range_is_counted_from_an_offset_in_the_name():
    axes = drawn(["mass", "gain"], [[10.0, -200.0]], [[10.0005, -199.9995]])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("mass − 10", "gain + 200")
    assert axes.xaxis.get_major_formatter()(10.00025) == "2.5e-4"


def test_a_logarithmic_variable_is_drawn_by_decades_and_labelled_by_its_values():
    variables = {"c": Real(0.1, 1000, log=True), "r": Real(0, 1)}
    space = Scene(Problem.from_variables(None, variables, minimize=["f"])).decisions
    axes = draw(PanelFigure(1, 1, 2), (0, 0), space, [(np.array([[10, 0.5]]), Style.number(0))])
    assert axes.lines[-1].get_xydata().tolist() == [[1, 0.5]]
    assert np.allclose(axes.get_xlim(), (-1.16, 3.16))
    assert axes.xaxis.get_major_formatter()(2) == "100"


def test_rounding_errors_are_not_magnified():
    axes = drawn(["mass", "cost"], [[10.0, 200.0]], [[10 + 1e-13, 200 + 1e-12]])
    assert np.allclose(axes.get_xlim(), (9.6, 10.4)) and axes.get_xlabel() == "mass"
