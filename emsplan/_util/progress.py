"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done (0 to 1) and the current step in plain words."""


def silent(_share: float, _step: str) -> None:
    """Report nothing."""


def part(progress: Progress, index: int, count: int) -> Progress:
    """The reporter for step `index` of `count` equal steps."""
    return lambda share, step: progress((index + share) / count, step)
