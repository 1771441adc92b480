"""What the report says of planted differences, of the choice of K, and of the methods."""

import re

import numpy as np
import pandas as pd
import pytest

from report_page import Page
from srcframe import SRC, Curves
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.view import View
from srcframe._report.differences import sentences
from srcframe._report.groups import known_groups

DAYS = np.linspace(0, 100, 41)
IS_SECOND = (np.arange(20) >= 12)[:, None]
PLAIN = {"kernel": "white", "variation": "none", "noise": "gaussian", "views": "none"}


def bump(centre, width=8):
    return np.exp(-0.5 * ((DAYS - centre) / width) ** 2)


def said_of(values, **settings):
    """The sentences on the smaller of two given groups."""
    values = values + np.random.default_rng(0).normal(0, 0.01, values.shape)
    table = pd.DataFrame(values, columns=DAYS).rename_axis("id").reset_index()
    table = table.melt("id", var_name="day", value_name="mass")
    model = SRC(2, noise_floor=0.0, **PLAIN | {"warp": "shift"} | settings)
    model.fit(Curves.from_frame(table, "id", "day"), labels=IS_SECOND[:, 0].astype(int))
    return sentences(Contrasts(View(model)))[1]


def figures(pattern, text):
    return [float(each) for each in re.search(pattern, text).groups()]


def test_a_local_difference_is_placed_in_the_users_time():
    text = said_of(5 * bump(30) + IS_SECOND * bump(75, 6))
    pattern = r"cluster 0, its template of mass is up to (\S+) higher from day (\d+) to (\d+)"
    height, first, last = figures(pattern, text)
    assert height == pytest.approx(1, abs=0.1)
    assert [first, last] == pytest.approx([68, 82], abs=2)
    assert re.search(r"average level is \S+, which is higher than in cluster 0", text)
    assert "range" not in text


def test_a_delay_is_told_as_timing_and_not_as_size():
    centres = 45 + 10 * IS_SECOND + np.random.default_rng(1).normal(0, 1, (20, 1))
    text = said_of(bump(centres), template="shared")
    times = figures(r"at day (\d+), which is later than in cluster 0 \((\d+)\)", text)
    assert times == pytest.approx([55, 45], abs=2)
    assert "do not stand apart in average level or in range" in text


def test_a_larger_curve_is_told_as_size_and_not_as_timing():
    text = said_of((1 + IS_SECOND) * bump(50))
    ranges = figures(r"range is (\S+), which is wider than in cluster 0 \((\S+)\)", text)
    assert ranges == pytest.approx([2, 1], abs=0.06)
    assert "rises and falls" not in text


def test_a_higher_spike_at_the_same_time_is_not_told_as_timing():
    text = said_of(bump(35, 12) + bump(70, 12) + (0.2 + 0.3 * IS_SECOND) * bump(10, 3))
    assert "higher" in text
    assert "rises and falls" not in text


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_the_highest_and_lowest_curves_are_not_typical_however_smooth(tmp_path):
    levels = np.linspace(-2, 2, 21)[:, None]
    noise = np.random.default_rng(0).normal(0, 0.05 - 0.02 * np.abs(levels), (21, len(DAYS)))
    model = SRC(1, warp="none", **PLAIN | {"variation": {"offset": True}})
    model.fit(Curves.from_arrays(bump(50) + levels + noise, DAYS))
    assert abs(levels[model.results_.memberships()["misfit"].argmin()]) > 1.5
    names = re.search(r"Most typical(\d+), (\d+), (\d+)", Page.of(model, tmp_path).text).groups()
    assert np.abs(levels[list(map(int, names))]).max() < 1.1


def test_known_groups_are_counted_in_the_order_of_their_clusters():
    truth = pd.Series(["boy", "girl", "girl", "boy", "girl"])
    html = known_groups(truth, np.array([1, 0, 0, 1, 1]), 2)
    assert re.findall(r"<td[^>]*>(\w+)", html) == ["girl", *"213", "boy", *"022"]


def test_the_choice_and_the_methods_follow_the_settings_that_ran(fit, tmp_path):
    model = fit([1, 2, 3], n=18, criterion="aic", views="none", random_state=7)
    text = Page.of(model, tmp_path).text
    chosen, *others = model.selection_.sort_values("score")["n_clusters"]
    assert f"Of the numbers tried (1 to 3), {chosen} was chosen by AIC" in text
    assert f"The runner-up is {others[0]}," in text
    for words in ("5 interior knots", "by a shift.", "smoothness 1.5", "seed 7", "by Akaike's"):
        assert words in text
    assert "Schwarz" not in text
    cited = re.findall(r"\((?:von )?([A-Z]\w+)[\w. ]*, (\d{4})\)", text)
    assert len(cited) >= 3
    for author, year in cited:
        assert re.search(rf"{author}, [^()]*\({year}\)", text)


def test_a_given_number_is_not_said_to_be_chosen(model, tmp_path):
    text = Page.of(model, tmp_path).text
    assert "set in advance" in text
    assert "The number of clusters was set to 2." in text
    assert "3 fits to random two thirds" in text
