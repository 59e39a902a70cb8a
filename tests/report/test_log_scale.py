"""A panel with nothing above zero must not stop the report."""

import io

import pytest
from matplotlib.figure import Figure

from demersus.report import drawing


@pytest.mark.parametrize(("values", "scale"), [([], "linear"), ([0, 0], "linear"), ([0, 5], "log")])
def test_scale_is_logarithmic_only_with_a_value_above_zero(values, scale):
    figure = Figure()
    axes = figure.subplots()
    axes.plot(values)
    axes.axvline(1)
    drawing.log_scale(axes)
    figure.savefig(io.BytesIO())
    assert axes.get_yscale() == scale
