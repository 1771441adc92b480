"""Follows the page for cohorts, and checks what it says of its results."""

import pytest

from pages import follow
from support import ROOT


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_the_page_goes_from_visits_to_effects_landmarks_and_forecasts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "cohorts.md", names := {})
    draft = (tmp_path / "draft.yaml").read_text()
    assert all(
        text in draft for text in ("time_scale: common", "# adjust_for: [carrier]", "limits")
    )
    assert names["model"].n_clusters_ == 1

    effects = names["effects"].set_index("aspect")
    stated = pytest.approx([3, 1.4, 4.6], abs=0.2)
    assert effects.loc["lead", ["estimate", "lower", "upper"]].tolist() == stated

    fastest, visits = names["fastest"], names["people"]
    widths = fastest["time_upper"] - fastest["time_lower"]
    was_seen = [rows["score"].iloc[0] > 20 > 10 > rows["score"].iloc[-1] for rows in visits]
    has_not_begun = [rows["score"].min() > 26 for rows in visits]
    assert 4 * widths[was_seen].median() < widths[has_not_begun].median()

    forecast = names["forecast"]
    assert 24 > forecast["value"][0] > forecast["value"][1] > forecast["value"][2]
    assert 0 <= forecast["lower"].min() < forecast["upper"].max() <= 30
