"""Text that comes from users' files, made safe to show."""

import re

_JOINER = "\N{WORD JOINER}"


def plain(text: str) -> str:
    """Markdown that reads as `text`, with no formatting, link, picture or emoji."""
    line = re.sub(r"[ \t\r\n]+", " ", text).strip()
    # Streamlit finds addresses and :shortcodes: even when escaped; an unseen joiner breaks them.
    broken = re.sub(r"(?i)([:@](?=\S)|www(?=\.))", rf"\1{_JOINER}", line)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken)


def bullets(lines: tuple[str, ...]) -> str:
    """A Markdown list of plain lines."""
    return "\n".join(f"- {plain(line)}" for line in lines)
