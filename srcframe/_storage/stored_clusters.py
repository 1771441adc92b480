"""Reads what places subjects in a stored model's clusters, and the evidence for those."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._fitting.elastic import Reference
from srcframe._selection.separation import Pair, Separation
from srcframe._settings.settings import Settings
from srcframe._storage.archive import Arrays, require
from srcframe._storage.fields import (
    Header,
)
from srcframe._views.adjustment import Adjustment
from srcframe._views.aspect import Aspect
from srcframe._views.landmarks import Discriminant, Landmarks


def are_probabilities(rows: Floats) -> bool:
    return bool(rows.min() >= 0 and np.allclose(rows.sum(axis=1), 1))


def landmarks_from(
    header: Header, settings: Settings, arrays: Arrays, learnt: list[Floats]
) -> Landmarks | None:
    saved, views = header.views, settings.listed_views
    needs_them = header.route in ("views", "labels") and arrays["probabilities"].shape[1] > 1
    require(saved or not needs_them, "its route needs landmarks, and it has none")
    if saved is None:
        return None
    curves, support, shares = arrays["landmarks"], arrays["landmark_support"], arrays["view_shares"]
    require(all(i < len(views) for i in saved.used), "it uses a view that it does not list")
    require(len(curves) and np.isin(curves, arrays["places"]).all(), "a landmark is no curve")
    is_sound = (
        are_probabilities(np.vstack([support, shares])) and min(support.min(), shares.min()) > 0
    )
    require(is_sound, "the views' probabilities do not sum to 1")
    used, chosen = [views[i] for i in saved.used], arrays["places"][curves]
    discriminant = None
    if saved.is_classifier:
        discriminant = Discriminant(*(arrays[f"class_{key}"] for key in Discriminant._fields))
        require(
            np.all(discriminant.bandwidths > 0) and discriminant.likelihood[1] > 0,
            "a bandwidth is not positive",
        )
    aspect, has_aspect = None, bool(used) and settings.cluster_by != "any"
    require(has_aspect == bool(saved.reference_penalty), "its views and `cluster_by` disagree")
    if saved.reference_penalty:
        reference = Reference(arrays["reference_curve"], saved.reference_penalty)
        aspect = Aspect(settings.cluster_by, reference)
    adjustment = None
    if used and settings.adjust_for:
        adjustment = Adjustment(*(arrays[f"adjusted_{key}"] for key in Adjustment._fields))
    further = discriminant, aspect, adjustment
    return Landmarks(used, learnt, saved.size, saved.least_span, chosen, support, shares, *further)


def separation_from(header: Header, n_clusters: int) -> Separation | None:
    if header.separation is None:
        return None
    pairs = tuple(Pair(**dict(pair)) for pair in header.separation)
    require(all(p.cluster < p.other < n_clusters for p in pairs), "a pair of clusters is wrong")
    return Separation(n_clusters, pairs)
