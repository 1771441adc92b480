"""What the user knows of the subjects besides their curves: labels, weights and a start."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats, Ints
from srcframe._data.covariates import Encoding
from srcframe._data.curves import Curves
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._input.cells.rows import plain
from srcframe._prepare.prepare import PreparedInput
from srcframe._prepare.roles import CovariateRoles
from srcframe._prepare.transform import InputTransform, Sample
from srcframe._settings.settings import Settings
from srcframe.seams import View
from srcframe.seams._guard import distances_from, features_from
from srcframe.seams._registry import resolve

# With labels for some, `auto` tries the named clusters and up to so many further ones.
_MOST_UNNAMED = 3


@dataclass(frozen=True, eq=False)
class Knowledge:
    labels: Any = None
    start: Any = None
    weights: Any = None

    def added_to(self, prepared: PreparedInput) -> tuple[Settings, Sample, tuple[Hashable, ...]]:
        """The settings with `n_clusters` checked, the sample with all this, and the classes."""
        settings, transform, sample = prepared
        data, classes = sample.data, tuple[Hashable, ...]()
        order = np.argsort(sample.subject_place)
        if self.labels is not None and self.start is not None:
            raise InputError("`labels` start the fit already. Give `labels` or `start`, not both.")
        if self.weights is not None:
            weights = _read_weights(self.weights, sample.ids)[order]
            data = replace(data, cohort=replace(data.cohort, weights=weights))
        if self.labels is not None:
            seen = data.seen_subjects
            held, classes = read_labels(self.labels, sample.ids, "labels")
            counts, note = data.weights[seen] > 0, _about_minus_one(held, classes)
            try:
                settings = _with_classes(settings, held[order][seen], counts, classes)
            except InputError as error:  # the further class may well be the cause
                raise InputError(f"{error} {note}".rstrip()) from None
            if note:
                warnings.warn(note, SrcframeWarning, stacklevel=2)
            data = replace(data, held=held[order][data.subject_of])
        if self.start is not None:
            start, count = _read_start(self.start, transform, sample)
            if settings.n_clusters != "auto" and settings.cluster_counts() != [count]:
                raise InputError(f"`start` has {count} groups. Set `n_clusters` to {count}.")
            settings, data = (
                settings.model_copy(update={"n_clusters": count}),
                replace(data, start=start),
            )
        return settings, replace(sample, data=data), classes


def per_subject(given: Any, ids: Sequence[Hashable], name: str) -> list[Any]:
    """An entry for each subject, from a list in their order or by id. One left out gets None."""
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        raise InputError(f"`{name}` has a subject twice. Give one entry for each.")
    if isinstance(given, Mapping | pd.Series):
        by_id, known = (
            dict(zip(plain(list(given.keys())), plain([*dict(given).values()]), strict=True)),
            set(ids),
        )
        if strangers := [id_ for id_ in by_id if id_ not in known]:
            raise InputError(
                f"`{name}` names {listing(strangers)}, but the subjects are {listing(ids, 3)}. "
                "Use their ids, or give a list in their order."
            )
        return [by_id.get(id_) for id_ in ids]
    if (
        not pd.api.types.is_list_like(given)
        or getattr(given, "ndim", 1) != 1
        or len(given) != len(ids)
    ):
        raise InputError(
            f"`{name}` needs one entry for each of the {len(ids)} subjects. Give a flat list in "
            "their order, or a Series or mapping by id."
        )
    return list(plain(list(given)))


def read_labels(
    given: Any, ids: Sequence[Hashable], name: str
) -> tuple[Ints, tuple[Hashable, ...]]:
    """Each subject's place among the sorted classes, −1 without a label; and the classes."""
    try:
        codes, classes = pd.factorize(
            pd.Series(per_subject(given, ids, name), dtype=object), sort=True
        )
    except TypeError:
        raise InputError(f"`{name}` cannot be sorted. Give numbers or texts.") from None
    if not len(classes):
        raise InputError(f"`{name}` has no label for any subject. Give some, or leave it out.")
    return codes.astype(np.int64), plain(list(classes))


def _about_minus_one(held: Ints, classes: Sequence[Hashable]) -> str:
    """A note on scikit-learn's mark for no label. Beside 1 alone, −1 is the usual other class."""
    marks = [k for k, name in enumerate(classes) if name in (-1, "-1")]
    if not marks or list(classes) in ([-1, 1], ["-1", "1"]):
        return ""
    return (
        f"The label -1, which {np.isin(held, marks).sum():,} of the subjects have, is taken as a "
        "class of its own. If it means that their class is unknown, give `None` in the `labels` of "
        "`SRC.fit` instead, or an empty cell in a file. If it is a class, another name avoids "
        "this note."
    )


def _with_classes(
    settings: Settings, held: Ints, counts: Bools, classes: Sequence[Hashable]
) -> Settings:
    count, free = len(classes), int(np.sum(held < 0))
    sizes = np.bincount(held[(held >= 0) & counts], minlength=count)
    if (sizes < (least := 1 if free else 2)).any():
        few = [classes[k] for k in np.flatnonzero(sizes < least).tolist()]
        raise InputError(
            f"The class {listing(few)} has fewer than {least} subjects with values and with a "
            "weight above 0, which is too few to learn from. Add subjects, merge it with another "
            "class, or leave it out."
        )
    if settings.n_resamples and not free:
        raise InputError(
            "Every subject has a label, so no resample could move one. Set `n_resamples` to 0; "
            "`confusion()` says how well the classes can be told apart."
        )
    if settings.n_clusters == "auto":
        tried = list(range(count, count + min(free, _MOST_UNNAMED) + 1))
        return settings.model_copy(update={"n_clusters": tried if free else count})
    first, *_, last = settings.cluster_counts() * 2
    if first < count or last > count + free:
        allowed = f"from {count} to {count + free}" if free else f"{count}"
        raise InputError(
            f"There are {count} classes and {free} subjects without a label, so `n_clusters` must "
            f"be {allowed}. Set it so, or to auto."
        )
    return settings


def _read_start(given: Any, transform: InputTransform, sample: Sample) -> tuple[Ints, int]:
    """Each curve's first cluster, in the engine's order; and the number of clusters."""
    data = sample.data
    if not isinstance(given, Curves):
        codes, groups = read_labels(given, sample.ids, "start")
        if (codes < 0).any():
            lacking = listing(sample.ids[i] for i in np.flatnonzero(codes < 0))
            raise InputError(f"`start` has no group for {lacking}. Give one for every subject.")
        return codes[np.argsort(sample.subject_place)][data.subject_of], len(groups)
    references = replace(transform, roles=CovariateRoles(Encoding(), Encoding())).apply(given).data
    view = resolve(View, "elastic")
    learnt = view.learn(data.coarse_curves, np.random.default_rng(0))
    features = (features_from(view, learnt, each.coarse_curves) for each in (data, references))
    distances = references.mean_by_subject(
        data.mean_by_subject(distances_from(view, learnt, *features)).T
    )
    return distances.argmin(axis=0)[data.subject_of], len(given)


def _read_weights(given: Any, ids: Sequence[Hashable]) -> Floats:
    entries = pd.Series(per_subject(given, ids, "sample_weight"), dtype=object)
    weights = pd.to_numeric(entries, errors="coerce").to_numpy(float)
    if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        lacking = listing(ids[i] for i in np.flatnonzero(bad).tolist())
        raise InputError(f"`sample_weight` is no number from 0 up for {lacking}. Give one.")
    if not weights.any():
        raise InputError("Every `sample_weight` is zero. Give some subjects a weight above zero.")
    return weights
