import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC
from support import PUBLIC_DATA, public_set

pytestmark = pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="the public curve sets are absent")


def test_growth_divides_by_sex():
    curves, subjects = public_set("growth")
    model = SRC(2, kernel={"name": "matern", "smoothness": 0.5}).fit(curves)
    assert adjusted_rand_score(subjects.label, model.labels_) >= 0.65


def test_a_shared_template_parts_groups_that_differ_in_timing_alone():
    curves, subjects = public_set("kma90")
    kept = np.flatnonzero(subjects.label < 3)
    model = SRC(2, warp="linear", template="shared").fit(curves.take(kept))
    assert adjusted_rand_score(subjects.label.iloc[kept], model.labels_) >= 0.9
