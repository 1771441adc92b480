"""Wild values are taken out, listed and warned of, and a faulty noise model is named."""

import numpy as np
import pytest

from srcframe import Curves
from srcframe._errors import PluginError
from srcframe._prepare.data_warnings import data_warnings
from srcframe._prepare.screening import Screening, wild_warning
from srcframe.testing import check_noise
from srcframe_plugins import Gaussian, Robust


def ramps(*cells, code=-999.0):
    values = np.linspace(0, 1, 20) + np.random.default_rng(0).normal(0, 0.03, (10, 20))
    for cell in cells:
        values[cell] = code
    return Curves.from_arrays(values, 2.0 * np.arange(20), list("abcdefghij"), ["kg"])


def screened(curves):
    return Screening.learn(Robust(), "common", curves).apply(curves)


def test_wild_values_are_taken_out_and_listed():
    curves = ramps((1, 3), (4, 0), (4, 1))
    rest, wild = screened(curves)
    assert [each.tolist() for each in wild] == [[1, 4, 4], [6, 0, 2], [0, 0, 0], [-999] * 3]
    assert rest.ids == curves.ids
    assert np.array_equal(rest.values, curves.values[curves.values[:, 0] != -999])


def test_the_warning_says_how_many_whose_when_and_what_to_do():
    curves = ramps((1, 3), (4, 0), (4, 1), (6, 9))
    text = wild_warning(curves, screened(curves)[1])
    assert text.startswith("4 wild values, of 'b', 'e', 'g', are left out")
    for part in ("subject 'b' at 6", "-999 occurs 4 times", "`noise: gaussian`"):
        assert part in text


def test_one_spike_is_not_called_a_code():
    curves = ramps((2, 5), code=8.0)
    text = wild_warning(curves, screened(curves)[1])
    assert text.startswith("1 wild value is left out: 8 in 'kg' for subject 'c' at 10")
    assert "code" not in text


def test_clean_curves_pass_unchanged():
    curves = ramps()
    rest, wild = screened(curves)
    assert rest is curves
    assert wild_warning(curves, wild) is None
    assert Screening.learn(Robust(limits=[-1, 2]), "common", curves).limits(1).tolist() == [[-1, 2]]


@pytest.mark.parametrize(
    ("method", "result", "fault"),
    [
        ("wild", np.zeros((200, 1)), "no array of truth values"),
        ("wild", np.zeros(200, dtype=bool), "returned shape"),
        ("bounds", [0, 1], "returned shape"),
        ("bounds", [[1, 0]], "not below its ceiling"),
        ("bounds", [[np.nan, 0]], "NaN"),
        ("bounds", "none", "no array of numbers"),
    ],
)
def test_a_faulty_result_is_refused_by_the_guard_and_by_the_check(method, result, fault):
    noise = type("Faulty", (Gaussian,), {"__module__": __name__, method: lambda *_: result})()
    screening = Screening.learn(noise, "common", ramps())
    with pytest.raises(PluginError, match=fault):
        screening.apply(ramps()) if method == "wild" else screening.limits(1)
    with pytest.raises(AssertionError, match=fault):
        check_noise(noise, ramps())


def test_the_check_refuses_a_wild_value_at_a_limit():
    class DropsItsFloor(Gaussian):
        def wild(self, parameters, curves, time_scale):
            return curves.values == 0

        def bounds(self, parameters, n_coordinates):
            return [[0, np.inf]] * n_coordinates

    with pytest.raises(AssertionError, match="at a floor or ceiling"):
        check_noise(DropsItsFloor())


@pytest.mark.parametrize("count", [1, 4, 30])
@pytest.mark.parametrize("code", [-999.0, 9999.0])
def test_gross_values_that_were_kept_get_a_warning_however_many(count, code):
    curves = ramps(*((i % 10, 2 + i // 10) for i in range(count)), code=code)
    (text,) = data_warnings(curves, "common")
    assert text.startswith(f"{count} of the values of 'kg' lie far beyond")
    assert "`noise: robust`" in text
