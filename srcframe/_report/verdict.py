"""The verdict at the top of the report."""

import numpy as np

from srcframe._report.markup import Html, prose, tag
from srcframe._report.members import SURE
from srcframe._runs.outcome import Outcome

# From this share on, doubtful members are too many to leave to a later section.
_MANY = 0.25


def verdict(outcome: Outcome) -> Html:
    """What may be claimed, and any doubt about the number of clusters or their members."""
    summary, labels = outcome.summary, outcome.model.labels_
    if (text := summary["verdict_text"]) is None:
        return Html("")
    if (word := summary["verdict"]) is None:
        return tag("p", prose(text), class_="verdict")
    if summary["is_clear_choice"] is False:
        text += f" The number of clusters is not clear: {summary['runner_up']} is about as good."
    doubtful = np.count_nonzero(outcome.model.responsibilities_.max(axis=1) < SURE)
    if doubtful >= _MANY * len(labels):
        text += f" For {doubtful:,} of the {len(labels):,} subjects, the cluster is in doubt."
    kind = "supported" if word == "supported" else "doubted"
    heading = tag("strong", f"The clusters are {word}. ")
    return tag("p", heading, prose(text), class_=f"verdict {kind}")
