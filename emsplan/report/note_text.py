"""The sentence for each code of a note."""

from emsplan.study.note import SENTENCE, Note


def note_text(note: Note) -> str:
    """A note as a planner reads it."""
    assert note.code == SENTENCE
    return str(note.facts["text"])
