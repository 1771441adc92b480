"""Takes new subjects through a frozen fit."""

import warnings
from dataclasses import replace
from typing import Any

from srcframe._errors import InputError, SrcframeWarning
from srcframe._estimators.fitted import as_curves
from srcframe._inference.new_subjects import place
from srcframe._parallel.workers import cores, one_library_thread
from srcframe._prepare.durations import read_durations
from srcframe._prepare.prepare import prepare_new_subjects
from srcframe._prepare.transform import Sample
from srcframe._results.fit_warnings import outlier_warning
from srcframe._results.subjects import SubjectTables
from srcframe._selection.fit import Fit


def new_sample(
    fit: Fit, curves: Any, covariates: Any, neighbours: Any = None, durations: Any = None
) -> Sample:
    """Prepare new subjects as the fit's own were prepared."""
    if not len(curves := as_curves(curves)):
        raise InputError("There are no subjects to predict. Give at least one curve.")
    whole = None if durations is None else read_durations(durations, curves, fit.settings)
    with one_library_thread():
        return prepare_new_subjects(
            fit.transform, fit.model.allocation, curves, covariates, neighbours, whole
        )


def tables_for(fit: Fit, sample: Sample, n_jobs: int | None) -> SubjectTables:
    """Classify and align the subjects, and warn of any outliers."""
    with one_library_thread():
        data = replace(sample.data, threads=cores(n_jobs))
        tables = SubjectTables(fit, sample, *place(fit, data))
        if message := outlier_warning(tables.memberships()):
            warnings.warn(message, SrcframeWarning, stacklevel=3)
    return tables
