import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from srcframe import InputError, SrcframeWarning
from srcframe._data.covariates import Encoding

pytestmark = pytest.mark.filterwarnings("error")
IDS = list("abcdef")
TABLE = pd.DataFrame(
    {
        "age": [30, 41, 52, 38, 67, 45],
        "site": ["NA", "EU", "NA", "AS", "EU", "AS"],
        "smoker": ["Yes", "no", "N", "y", "NO", "no"],
    },
    index=IDS,
)


def test_terms_are_standardised_and_can_be_put_back():
    encoding = Encoding.learn(TABLE, IDS)
    assert encoding.terms == ("age", "site[EU]", "site[NA]", "smoker[yes]")
    matrix = encoding.encode(TABLE, IDS)
    assert_allclose(matrix.mean(axis=0), 0, atol=1e-15)
    assert_allclose(matrix.std(axis=0), 1)
    assert_allclose(matrix[0] * encoding.scales + encoding.centres, [30, 0, 1, 1], atol=1e-14)


@pytest.mark.parametrize("answer", [True, 1, "TRUE", "yes"])
def test_a_saved_encoding_is_frozen_for_new_subjects(answer):
    learnt = Encoding.learn(TABLE, IDS)
    saved = Encoding.from_json(json.loads(json.dumps(learnt.to_json())))
    assert saved == learnt
    new = pd.DataFrame({"smoker": answer, "extra": 0, "site": "NA", "age": 30}, index=["y", "z"])
    assert_array_equal(saved.encode(new, ["z"]), learnt.encode(TABLE, IDS)[:1])


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_order_of_subjects_changes_no_bit(scale):
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {"u": scale * random.normal(1e3, 1, 200), "g": random.choice(list("pqr"), 200)}
    )
    ids, order = list(range(200)), random.permutation(200)
    first, second = Encoding.learn(table, ids), Encoding.learn(table[::-1], order)
    assert first == second
    assert_array_equal(first.encode(table, ids)[order], second.encode(table, order))
    assert_allclose(first.encode(table, ids).std(axis=0), 1)


def test_arrays_series_and_nothing():
    ages = TABLE["age"]
    expected = Encoding.learn(ages, IDS).encode(ages.to_numpy(), IDS)
    for given in (ages.tolist(), ages.to_numpy()[:, None], ages.rename(None)):
        encoding = Encoding.learn(given, IDS)
        assert encoding.terms == ("x0",)
        assert_array_equal(encoding.encode(given, IDS), expected)
    assert Encoding.learn(None, IDS).encode(None, IDS).shape == (6, 0)


def test_numbers_may_be_declared_categories():
    dose = pd.Series([1, 2, 3, 1, 2, 3], IDS, "category", "dose")
    encoding = Encoding.learn(dose, IDS)
    assert encoding.terms == ("dose[2]", "dose[3]")
    assert_array_equal(encoding.encode(dose.astype(float), IDS), encoding.encode(dose, IDS))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (0.1, "constant: 'odd'"),
        ("same", "constant: 'odd'"),
        (TABLE["age"] * 12 + 1, "'odd' repeats 'age',"),
        (TABLE["site"] == "AS", r"'odd\[yes\]' repeats 'site\[EU\]', 'site\[NA\]'"),
        (["m", "M", "m", "f", "m", "m"], "levels 'M', 'm'"),
    ],
)
def test_doubtful_covariates_are_named_and_stay_finite(column, message):
    table = TABLE[["age", "site"]].assign(odd=column)
    with pytest.warns(SrcframeWarning, match=message):
        encoding = Encoding.learn(table, IDS)
    assert np.abs(encoding.encode(table, IDS)).max() < 3


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (TABLE.assign(age=[1, None, 3, None, 5, 6]), "'age' is missing for 'b', 'd'"),
        (TABLE.assign(site=[None, *"ppqqq"]), "'site' is missing for 'a'"),
        (TABLE.assign(age=[1, 2, "3o", 4, 5, 6]), "'age', subject 'c': '3o'"),
        (TABLE.assign(age=np.inf), "not a finite number"),
        (TABLE.assign(age=pd.Timestamp(0)), "is a time"),
        (TABLE.rename({"a": "z"}), "not in the covariates: 'a'.*not in the curves: 'z'"),
        (TABLE.rename({"a": "A"}), "look alike"),
        (TABLE.rename({"a": "b"}), "more than once: 'b'"),
        (TABLE.reindex([*IDS, "g"]), "not in the curves: 'g'"),
        (np.ones((5, 2)), r"shape \(6, p\)"),
    ],
)
def test_bad_covariates_get_a_message(covariates, message):
    with pytest.raises(InputError, match=message):
        Encoding.learn(covariates, IDS)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (TABLE.assign(site="AF"), "subject 'a': 'AF' is a level that.*'AS', 'EU', 'NA'"),
        (TABLE.rename(columns={"age": "Age"}), "lack 'age'. Did you mean 'Age'"),
        (None, "needs the covariates"),
        (np.ones((6, 2)), r"shape \(6, 3\)"),
    ],
)
def test_new_covariates_must_match(covariates, message):
    with pytest.raises(InputError, match=message):
        Encoding.learn(TABLE, IDS).encode(covariates, IDS)
