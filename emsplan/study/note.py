"""What was noticed or assumed while a study was made, as a code and its facts."""

from dataclasses import dataclass, field
from typing import Any

SENTENCE = "sentence"
"""The code of a note from a format-1 study, whose only fact is its `text`."""


@dataclass(frozen=True)
class Note:
    """`report.note_text` has a sentence for each `code`, which it fills in from `facts`.

    Facts are numbers, names from the user's files, codes, or lists of those. They are stored in
    studies, so a released code keeps its meaning and the names of its facts.
    """

    code: str
    facts: dict[str, Any] = field(default_factory=dict, hash=False)


def note(code: str, **facts: Any) -> Note:
    """A note with its facts as keywords."""
    return Note(code, facts)
