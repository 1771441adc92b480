"""Reading the groups or conditions of a test."""

import numpy as np
import pandas as pd
import pytest

from srcframe import Curves, InputError, SrcframeWarning
from srcframe._prepare.design import read_design

PAIRS = [(subject, trial) for subject in "abcdefgh" for trial in (1, 2, 3)]
VALUES = np.arange(72.0).reshape(24, 3)
SHOES = pd.Series(["shod", "bare", "shod"] * 8, pd.MultiIndex.from_tuples(PAIRS))


def curves_of(values=VALUES):
    subjects, trials = zip(*PAIRS[: len(values)], strict=True)
    return Curves.from_arrays(values, ids=subjects, trial=trials)


@pytest.mark.parametrize("groups", [SHOES, SHOES[::-1], SHOES.to_dict(), SHOES.astype("category")])
def test_conditions_that_vary_within_subjects_are_paired(groups):
    design = read_design(curves_of(), groups)
    assert (design.is_paired, design.names) == (True, ("bare", "shod"))
    wanted = pd.DataFrame(VALUES).groupby([SHOES.index.codes[0], SHOES.to_numpy()]).mean()
    np.testing.assert_allclose(design.unit_means(VALUES), wanted)


def test_groups_that_are_constant_within_subjects_are_not_and_need_not_name_every_trial():
    groups = pd.Series(np.arange(24) // 12, SHOES.index).drop([("a", 1), ("a", 2)])
    design = read_design(curves_of(), groups)
    assert not design.is_paired
    assert design.trials.tolist() == [1] + [3] * 7
    assert design.group_means(VALUES)[0, 0] == np.mean([6, 12, 21, 30])


def test_a_subject_without_any_condition_is_not_tested():
    assert read_design(curves_of(), SHOES.drop("c")).n_subjects == 7


def test_ids_that_are_pairs_are_not_taken_for_trials():
    curves = Curves(
        tuple(PAIRS), np.tile([0, 1, 2], 24), VALUES.reshape(-1, 1), range(0, 73, 3), "x"
    )
    assert read_design(curves, SHOES).sizes.tolist() == [8, 16]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (SHOES.drop(("c", 2)), "no trial of 'bare' with values for 'c'. Add those trials"),
        (SHOES.rename({3: 4}), r"names \('a', 4\), .* but the curves have no such trial"),
        (SHOES.swaplevel(), r"Theirs are \('a', 1\).* in that order"),
        (pd.concat([SHOES, SHOES[:1]]), r"the trial \('a', 1\) more than once"),
        (SHOES.replace("bare", "shod"), "The groups are 'shod'. Give two or more"),
        (SHOES[:4], "each with two or more subjects .* There are fewer in 'bare'"),
        (SHOES.to_numpy(), r"an entry for each of the 24 trials.* by \(subject, trial\)"),
    ],
)
def test_bad_groups_get_a_message(groups, message):
    with pytest.raises(InputError, match=message):
        read_design(curves_of(), groups)


def test_conditions_need_trials():
    with pytest.raises(InputError, match=r"the curves have no trials. Build them with `trial`"):
        read_design(Curves.from_arrays(VALUES[:8], ids=[*"abcdefgh"]), SHOES)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("enough", "too_few", "ways"),
    [
        (SHOES[:18], SHOES[:15], 16),
        ({s: s > "d" for s in "abcdefgh"}, {s: s > "c" for s in "abcdef"}, 10),
        ({s: s > "b" for s in "abcdefg"}, {s: s > "b" for s in "abcdef"}, 15),
    ],
)
def test_too_few_subjects_to_reach_five_percent_get_a_warning(enough, too_few, ways):
    read_design(curves_of(), enough)
    with pytest.warns(SrcframeWarning, match=f"too few .* only {ways} distinct ways. Add subjects"):
        read_design(curves_of(), too_few)
