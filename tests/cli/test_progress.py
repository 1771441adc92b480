import pytest

from srcframe._cli.progress import Pace


def pace_after(*steps):
    pace = Pace()
    for step in steps:
        pace.record(*step)
    return pace


@pytest.mark.parametrize(
    ("total", "text"),
    [(4, "about 20 s left"), (20, "about 3 min left"), (422, "about 1 h 10 min left")],
)
def test_the_time_left_follows_the_pace_so_far(total, text):
    assert pace_after(("a", 0, total, 100), ("a", 2, total, 120)).text(120) == ""
    steps = [("a", done, total, 100 + 10 * done) for done in range(3)]
    assert pace_after(*steps).text(120) == text


def test_it_counts_down_between_steps_and_never_below_zero():
    pace = pace_after(("a", 0, 4, 0), ("a", 1, 4, 10))
    assert [pace.text(now) for now in (10, 25, 41)] == ["about 30 s left", "about 15 s left", ""]


def test_nothing_is_promised_too_early_or_from_another_stage():
    assert pace_after(("a", 0, 99, 0), ("a", 1, 99, 1)).text(1) == ""
    assert pace_after(("a", 0, 9, 0), ("a", 1, 9, 10), ("b", 0, 9, 11)).text(20) == ""


def test_fits_kept_from_an_earlier_run_do_not_count_as_speed():
    pace = pace_after(("a", 0, 100, 0), ("a", 96, 100, 0), ("a", 97, 100, 10))
    assert pace.text(10) == "about 30 s left"


def test_a_revised_total_keeps_the_pace():
    assert pace_after(("a", 0, 2, 0), ("a", 1, 5, 10)).text(10) == "about 40 s left"
