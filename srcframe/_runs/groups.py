"""The tests of the groups that a spec names."""

import warnings
from functools import partial
from typing import TYPE_CHECKING

from srcframe._data.curves import Curves
from srcframe._errors import SrcframeWarning
from srcframe._files.output.folder import Writer
from srcframe._files.output.writers import write_csv
from srcframe._parallel.workers import Progress
from srcframe._prepare.design import Design
from srcframe._prepare.knowledge import Knowledge

if TYPE_CHECKING:
    from srcframe._results.comparison import GroupComparison
    from srcframe._selection.fit import Fit

GROUP_FILES = ("group_tests.csv", "group_differences.csv")
# The settings that concern clusters and covariates, of which the groups' fit has none.
_UNUSED = {"adjust_for", "allocation", "cluster_by", "init", "n_resamples", "search", "views"}


def compare_in_run(
    fit: "Fit", curves: Curves, design: Design, progress: Progress | None
) -> "GroupComparison":
    """Test the groups on the run's fit if it has one cluster and no `adjust_for`, or on a new one.

    Clusters and covariates may go with the groups, and would take up the differences to be tested.
    The new fit keeps the run's automatic choices, so that the run's spec.yaml repeats it.
    """
    from srcframe._estimators.fitted import fit_curves
    from srcframe._results.comparison import GroupComparison

    if fit.state.n_clusters > 1 or fit.settings.adjust_for:
        arguments = fit.settings.for_count(fit.state.n_clusters).model_dump(exclude=_UNUSED)
        arguments["n_clusters"] = 1
        arguments["variation"]["spread"] = False
        known, fit = fit.warnings, fit_curves(arguments, curves, None, None, Knowledge(), progress)
        for text in (text for text in fit.warnings if text not in known):
            warnings.warn(f"In the fit that aligns the groups: {text}", SrcframeWarning, 2)
    return GroupComparison.of(fit, design)


def group_writers(comparison: "GroupComparison") -> dict[str, Writer]:
    tables = zip(GROUP_FILES, (comparison.tests, comparison.pairwise), strict=True)
    return {name: partial(write_csv, table) for name, table in tables}
