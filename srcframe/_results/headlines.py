"""A summary as a few labelled rows of plain text, which the terminal and a notebook both show."""

from collections.abc import Mapping
from html import escape
from typing import Any

from srcframe._results.choice import choice_rows


def headlines(summary: Mapping[str, Any]) -> dict[str, str]:
    """The rows for a fit, or for a prediction, whose summary has only the counts."""
    sizes = ", ".join(map(str, summary["cluster_sizes"]))
    rows = {
        "Subjects": str(summary["n_subjects"]),
        "Clusters": f"{summary['n_clusters']} (sizes {sizes})",
    }
    if text := summary.get("verdict_text"):
        rows["Verdict"] = (
            f"{summary['verdict'].capitalize()}. {text}" if summary["verdict"] else text
        )
    if "n_clusters_tried" in summary:
        rows |= choice_rows(summary)
    if classes := summary.get("classes"):
        rows["Classes"] = ", ".join(f"{k} = {name}" for k, name in enumerate(classes))
    if (accuracy := summary.get("cross_validated_accuracy")) is not None:
        rows["Accuracy"] = f"{accuracy:.3f}, cross-validated"
    if "evidence" in summary:
        rows["Evidence"] = summary["evidence"]
    if tests := summary.get("group_tests"):
        each = (f"{test['aspect']} {test['p_adjusted']:.2g}" for test in tests)
        rows["Known groups"] = f"Adjusted p-values: {', '.join(each)}"
    if count := summary["n_outliers"]:
        rows["Outliers"] = str(count)
    if count := summary["n_wild_values"]:
        rows["Wild values"] = f"{count} left out"
    if "log_likelihood" in summary:
        state = "converged" if summary["converged"] else "not converged"
        rows["Log-likelihood"] = f"{summary['log_likelihood']:.2f} ({state})"
    if (agreement := summary.get("start_agreement")) is not None:
        rows["Start agreement"] = f"{agreement:.2f} (1 if all starts find these clusters)"
    return rows


def notebook_summary(summary: Mapping[str, Any]) -> str:
    """The rows of a fit and its warnings, as an HTML table."""
    rows = [("Coordinates", ", ".join(summary["coordinates"])), *headlines(summary).items()]
    rows += [("Warning", text) for text in summary["warnings"]]
    left = 'style="text-align: left"'
    cells = "".join(f"<tr><th {left}>{k}</th><td {left}>{escape(v)}</td></tr>" for k, v in rows)
    # These classes keep Jupyter from reading dollar signs in the user's names as formulas.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption {left}>A fitted SRC. See '
        "<code>results_</code>, <code>srcframe.plots</code> and <code>srcframe.write_report</code>."
        f"</caption>{cells}</table>"
    )
