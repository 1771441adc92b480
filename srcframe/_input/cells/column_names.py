"""What people call their columns. These words only guide guesses that the spec then shows."""

import re

from srcframe._input.cells.trial_labels import TRIAL_WORDS, is_trial_name

_SUBJECT = (
    *("subject", "patient", "participant", "person", "individual", "animal", "subj", "usubjid"),
    *("child", "curve", "series", "id", "pid", "case", "unit", "trial", "sample", "name"),
)
_TIME = (
    *("time", "t", "timestamp", "datetime", "date", "timepoint", "seconds", "sec", "ms"),
    *("minute", "hour", "day", "week", "month", "year", "age", "frame", "visit", "wave"),
    *("avisit", "viscode", "occasion", "quarter"),
)
# Written as one word, as in `agedays` and `studyday`.
_COMPOUND_TIME = re.compile(
    r"(age|time|study|visit|elapsed|followup|fu)(in)?"
    r"(time|date|ms|sec|second|min|minute|hr|hour|day|wk|week|mo|month|yr|year)s?"
)
_CONDITION = ("condition", "cond", "treatment", "intervention", "task")
_TRUTH = ("truth", "label", "labels", "class", "classes", "cluster")
UNKNOWN = 1000


def _words(name: object) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:100]).lower())


def _rank(name: object, known: tuple[str, ...]) -> int:
    """Rank a name, lower being likelier: a known word alone, one among others, then `UNKNOWN`."""
    words = _words(re.sub(r"[(\[].*", "", str(name)[:100]))  # without a unit
    whole = "".join(words)
    for rank, word in enumerate(known):
        if whole in (word, word + "s", word + "id", word + "no", word + "number"):
            return rank
    if known is _TIME and _COMPOUND_TIME.fullmatch(whole):
        return len(known) - 1
    # In `week_12` the word labels a visit.
    if any(character.isdigit() for character in whole):
        return UNKNOWN
    ranks = (rank for rank, word in enumerate(known, len(known)) if word in words and word != "t")
    return next(ranks, UNKNOWN)


def has_word(name: object, words: tuple[str, ...]) -> bool:
    """Whether a name holds one of these words or its plural, as `Age (years)` holds `year`."""
    return any(word.removesuffix("s") in words for word in _words(name))


def subject_rank(name: object) -> int:
    return _rank(name, _SUBJECT)


def is_subject_name(name: object) -> bool:
    """Whether a name is a word for subjects and nothing more, as `Patient A` is not."""
    return subject_rank(name) < len(_SUBJECT)


def time_rank(name: object) -> int:
    return _rank(name, _TIME)


def is_time_name(name: object) -> bool:
    """Whether a name is a word for time and nothing more, as `Day shift` is not."""
    return time_rank(name) < len(_TIME)


def trial_rank(name: object) -> int:
    rank = _rank(name, TRIAL_WORDS)
    return min(rank, len(TRIAL_WORDS) - 1) if is_trial_name(name) else rank


def may_count_visits(name: object) -> bool:
    """Whether a name for trials is also one for visits, as a treatment's `cycle` is."""
    return trial_rank(name) >= TRIAL_WORDS.index("cycle")


def is_condition_name(name: object) -> bool:
    return _rank(name, _CONDITION) < len(_CONDITION)


def is_truth(name: object) -> bool:
    return "".join(_words(name)).removeprefix("true") in _TRUTH


def roles_named(cells: list[str]) -> int:
    """How many of the subject and the time a row seems to name."""
    some = cells[:100] + cells[100:][-100:]
    return sum(any(rank(cell) < UNKNOWN for cell in some) for rank in (subject_rank, time_rank))
