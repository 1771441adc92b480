"""Curves together with what is known of their subjects."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from srcframe._data.curves import Curves
from srcframe._data.trials import by_trial

_MOST_NAMES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    r"""What `read` or a spec's `data:` block yields. Tables are indexed by id, as the curves are.

    Printed, it says in one line what was understood.

    Parameters
    ----------
    curves : Curves
        The subjects' curves.
    covariates : DataFrame, default=None
        A row for each subject. If a subject's trials differ in one, the index is (subject, trial).
    truth : Series, default=None
        Known groups, which serve for scoring.
    neighbours : list of pairs of ids, default=None
        The subjects that are next to each other.
    labels : Series, default=None
        Known classes, for a fit to hold fixed.
    groups : Series, default=None
        Groups or conditions to test. If a subject's trials differ in it, the index is
        (subject, trial).
    recordings : Curves, default=None
        The curves as they were read, if `cycles` has cut them.

    Examples
    --------
    >>> from pathlib import Path
    >>> import srcframe
    >>> _ = Path("visits.csv").write_text("id,label,t0,t1\na,ill,5.1,4.0\nb,well,6.2,5.5\n")
    >>> srcframe.read("visits.csv").truth.to_dict()
    {'a': 'ill', 'b': 'well'}
    >>> print(srcframe.read("visits.csv"))
    2 subjects, 4 points; coordinates: t; time from 0 to 1
    """

    curves: Curves
    covariates: pd.DataFrame | None = None
    truth: pd.Series | None = None
    neighbours: list[tuple[Hashable, Hashable]] | None = None
    labels: pd.Series | None = None
    groups: pd.Series | None = None
    recordings: Curves | None = None

    def __str__(self) -> str:
        curves, form = self.curves, self.curves.time_format
        counts = {"subject": len(curves)}
        if curves.trials is not None:
            counts["trial"] = len(set(by_trial(curves)[0].offsets)) - 1  # without empty entries
        counts["point"] = len(curves.times)
        sizes = ", ".join(f"{count:,} {word}{'s' * (count != 1)}" for word, count in counts.items())
        names = [
            f"{name} ({curves.units[name]})" if name in curves.units else name
            for name in curves.coordinates
        ]
        more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
        line = f"{sizes}; coordinates: {', '.join(names[:_MOST_NAMES])}{more}"
        if len(curves.times):
            ends = form.restore([curves.times.min(), curves.times.max()])
            shown = map("{:.13g}".format, ends) if form.kind == "number" else ends.astype(str)
            line += f"; {form.label} from {' to '.join(shown)}"
        return " ".join(line.split())

    def __repr__(self) -> str:
        facts = [name for name, own in vars(self).items() if own is not None and name != "curves"]
        return f"<Dataset: {self}{'; with ' * bool(facts)}{', '.join(facts)}>"
