import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC
from support import PUBLIC_DATA, public_set

pytestmark = pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="the public curve sets are absent")


def test_growth_divides_by_sex():
    curves, subjects = public_set("growth")
    model = SRC(2, kernel={"name": "matern", "smoothness": 0.5}).fit(curves)
    assert adjusted_rand_score(subjects.label, model.labels_) >= 0.65
