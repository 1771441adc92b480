"""Brings the header and the arrays of an older format up to the present one."""

from typing import Any

import numpy as np

from srcframe._data.covariates import Encoding
from srcframe._storage.archive import Arrays, DamageError


def migrated(version: int, header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    for step in (_from_format_1, _from_format_2)[version - 1 :]:
        try:
            header, arrays = step(header, arrays)
        except (KeyError, TypeError, ValueError) as error:
            raise DamageError(
                f"it lacks a part of format {version}, or holds it wrongly ({error})"
            ) from None
    return header, arrays


def _from_format_2(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Format 2 had one model for search and result, one penalty, and independent trials."""
    penalty = float(header["settings"]["template"]["penalty"])
    views = header["views"]
    route = "likelihood" if views is None else "labels" if views["is_classifier"] else "views"
    added: dict[str, Any] = {"mixture": None, "route": route, "is_of_earlier_format": True}
    added["curve_covariates"] = Encoding().to_json()
    shape = np.shape(arrays.get("templates", ()))
    return header | added, {
        **arrays,
        "penalties": np.full(shape[:2], penalty),
        "curve_covariates": np.empty((*np.shape(arrays.get("places", ()))[:1], 0)),
        "size_effects": np.empty((0, *np.shape(arrays.get("size_covariance", ()))[:1])),
        "warp_effects": np.empty((0, *np.shape(arrays.get("warp_means", ()))[1:])),
        "subject_size_covariance": np.empty((0, *np.shape(arrays.get("size_covariance", ())))),
        "subject_warp_covariance": np.empty((0, *np.shape(arrays.get("warp_covariances", ()))[1:])),
        "subject_shape_variances": np.empty(0),
        "subject_shapes": np.empty((*shape[:1], 0, *shape[1:])),
    }


def _from_format_1(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Format 1 held the paper's model: Gaussian noise; no further variation, trials or views."""
    # A missing or misshapen array is named by the checks that follow.
    n_templates, n_coordinates, q = (*np.shape(arrays.get("templates", ())), 0, 0, 0)[:3]
    n, n_clusters = (*np.shape(arrays.get("probabilities", ())), 0, 0)[:2]
    settings = {
        "variation": "none",
        "views": "none",
        "periodic": False,
        "noise": {"name": "gaussian"},
    }
    header = header | {
        "settings": header["settings"] | settings,
        "providers": header["providers"]
        | {"noise": {"name": "gaussian", "package": "srcframe"}, "views": []},
        "selection": [row | {"outlier_clusters": 0} for row in header["selection"]],
        "evidence": "The model's likelihood decided the clusters.",
        "views": None,
        "classes": [],
        "has_weights": False,
        "other_counts": [],
        "period": None,
        "trials": None,
    }
    return header, {
        **arrays,
        "owners": np.arange(n),
        "size_covariance": np.empty((0, 0)),
        "modes": np.empty((n_templates, 0, n_coordinates, q)),
        "log_spreads": np.empty((n_clusters, 0)),
        "outlier_fraction": np.empty(0),
        "scores": np.empty((n, n_clusters, 0)),
        "memberships": arrays.get("probabilities", np.empty((0, 0))),
        "other_memberships": np.empty((n, 0)),
        "labels": np.full(n, -1),
        "subject_weights": np.ones(n),
        "landmarks": np.empty(0, dtype=np.int64),
        "landmark_support": np.empty((0, n_clusters)),
        "view_shares": np.zeros(n_clusters),
        "noise": np.empty(0),
        "wild_places": np.empty((0, 2), dtype=np.int64),
        "wild_values": np.empty((0, 2)),
    }
