"""Guesses what the names of a folder's files say: the subject, and perhaps a trial or a group."""

import os
import re
from collections.abc import Sequence

from srcframe._input.cells.trial_labels import TRIAL_WORDS
from srcframe._input.tables.packing import plain_name

_ACTIVITIES = ("walk", "walking", "gait", "jump", "squat", "reach", "step", "t", "tr", "r")
# An id, what joins it to a number, and that number.
_NUMBERED = re.compile(r"(.*?[^\W_])([_. -]+[^\W\d_]*[_ -]?|(?<=\d)[^\W\d_]+)(\d+)")
_MONTH = re.compile(r"(19|20)\d\d[-_.]\d\d$")
_TWO_PARTS = re.compile(r"(.*[^\W_])([_. -]+)([^\W_]+)")
_ID = r"(s|p|id|pt|sub|subj|subject|participant|patient|mouse|rat|animal)[_ -]?\d+"
_GROUP = r"(controls?|ctrl|patients?|healthy|cases?|treated|sham|placebo|wt|ko|group.{0,3})$"
_OCCASION = (
    r"(pre|post|before|after|baseline|follow.?up|slow|fast|normal"
    rf"|({'|'.join(TRIAL_WORDS)}|day|week|visit|ses)[_ -]?\d+)$"
)


def guess_file_names(names: Sequence[str]) -> str:
    """A value of `file_names` for these paths below the folder."""
    paths = [os.path.splitext(plain_name(name))[0].split("/") for name in names]
    stems = [path[-1] for path in paths]
    depth = min(map(len, paths))
    # The outermost folder that differs between the files.
    levels = [k for k in range(depth, 1, -1) if len({path[-k] for path in paths}) > 1]
    if not levels:
        return _flat(stems) if len(set(stems)) == len(stems) else ""
    numbered = [k for k in levels if all(re.search(r"\d", path[-k]) for path in paths)]
    level = (numbered or levels)[0]
    folders, between = [path[-level] for path in paths], "*/" * (level - 2)
    is_distinct = len(set(stems)) == len(stems)
    is_once_in_each = len(set(zip(folders, stems, strict=True))) == len(stems)
    starts_alike = all(map(str.startswith, stems, folders))
    if len(set(folders)) == len(folders):
        return f"{{subject}}/{between}*"
    if not is_distinct and is_once_in_each and not _all_match(_ID, folders):
        if _all_match(_ID + "$", stems) and _all_match(_OCCASION, folders):
            return f"{{trial}}/{between}{{subject}}"
        if _all_match(_ID, stems) or _all_match(_GROUP, folders):
            return f"{{group}}/{between}{_flat(sorted(set(stems)))}"
    if is_distinct and not starts_alike and (not numbered or len(set(folders)) ** 2 < len(stems)):
        return f"{{group}}/{between}{_flat(stems)}"
    if is_once_in_each:
        group = "{group}/" if level != levels[0] and levels[0] == level + 1 else ""
        return f"{group}{{subject}}/{between}{{trial}}"
    inner = [path[1 - level] for path in paths]
    if level > 2 and len(set(zip(folders, inner, strict=True))) == len(stems):
        return f"{{subject}}/{{trial}}/{between[2:]}*"
    return ""


def doubt_about(pattern: str, names: Sequence[str]) -> str:
    """What to say of a guessed pattern, if files have one name in folders that are not ids."""
    outer = re.match(r"\{(\w+)\}/", pattern)
    paths = [name.split("/")[-1 - pattern.count("/") :] for name in names]
    if not outer or len({tuple(path[1:]) for path in paths}) in (1, len(paths)):
        return ""
    folders, stems = [path[0] for path in paths], [path[-1] for path in paths]
    are_trials = _all_match(rf"({'|'.join((*TRIAL_WORDS, *_ACTIVITIES))})(\b|[_\d])", stems)
    is_clear = {
        "subject": are_trials or _all_match(r"\D*\d", folders),
        "group": _all_match(_GROUP, folders),
    }
    if is_clear.get(outer[1]):
        return ""
    return (
        f"Files of one name lie in several folders, and each folder was taken for a {outer[1]}, "
        f"by the pattern {pattern!r}. The folders may be groups of different subjects "
        "('{group}/{subject}'), trials of the same subjects ('{trial}/{subject}') or subjects "
        "('{subject}/{trial}')."
    )


def _all_match(pattern: str, names: Sequence[str]) -> bool:
    return all(re.match(pattern, name, re.IGNORECASE) for name in names)


def _flat(stems: Sequence[str]) -> str:
    # DeepLabCut adds its model's name with nothing between.
    marks = re.finditer(r"(?:[_. -]|DLC_)(?!.*[{}*])", stems[0])
    endings = (stems[0][mark.start() :] for mark in marks)
    shared = (end for end in endings if all(stem.endswith(end) for stem in stems))
    ending = next(shared, "") if len(set(stems)) > 1 and stems[0][:1].isalnum() else ""
    bare = [stem.removesuffix(ending) for stem in stems]
    for shape in (_NUMBERED, _TWO_PARTS):
        parts = [found.groups() for stem in bare if (found := shape.fullmatch(stem))]
        if len(parts) < len(bare):
            continue
        ids, joints, labels = (set(each) for each in zip(*parts, strict=True))
        joint = min(joints)
        is_trial = joint.strip("_. -").lower() in (*TRIAL_WORDS, *_ACTIVITIES)
        # In control_01, site2_113 and 2024-01-31 the last number is part of the id.
        is_numbered = all(re.search(r"\d", own) and not _MONTH.search(own) for own in ids)
        are_ids = is_trial or (is_numbered and len(labels) <= max(len(ids), 5))
        if len({each.lower() for each in joints}) == 1 and 1 < len(ids) < len(bare) and are_ids:
            return f"{{subject}}{joint}{{trial}}{ending}"
    return "{subject}" + ending
