"""Figures of indicator values."""

import numpy as np

from mmolab.analysis.figures.indicators import convergence
from mmolab.analysis.output.drawing import Style


def test_the_legend_of_convergence_names_only_those_with_a_curve():
    run = np.array([10.0, 20.0]), np.array([1.0, 0.5])
    styles = {name: Style.number(i) for i, name in enumerate(["mine", "baseline", "other"])}
    figure = convergence({"igdx": {"mine": [run]}, "igd": {"other": [run]}}, styles).figure
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["mine", "other"]
