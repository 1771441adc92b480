"""Estimators that follow scikit-learn's conventions, for pipelines, searches and cross-validation.

Each fits one `srcframe.SRC`, which is then its `model_`.
"""

from srcframe.sklearn._aligner import CurveAligner
from srcframe.sklearn._classifier import CurveClassifier
from srcframe.sklearn._clusterer import CurveClusterer

__all__ = ["CurveAligner", "CurveClassifier", "CurveClusterer"]
