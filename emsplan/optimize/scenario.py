"""What the planner allows to change."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

from emsplan.errors import EmsplanError

SiteLimits = Mapping[int, tuple[int, int]] | Iterable[tuple[int, int, int]]


@dataclass(frozen=True, init=False)
class Scenario:
    """The fleet, and the constraints on where it may stand.

    With `additions` or `relocations` this is the paper's S_a/r, which starts from
    `Instance.existing`; giving one sets the other to 0. With neither, sites are chosen freely.

    Parameters
    ----------
    ambulances : int
        The size of the fleet, V.
    stations : int, optional
        Exactly this many sites are open, S. By default any number may be.
    additions : int, optional
        How many more stations are open than today, a.
    relocations : int, optional
        At most this many of today's stations close, r.
    locked, barred : iterable of int, optional
        Sites that must be open, and sites that must be closed.
    max_per_site : int, optional
        The most ambulances at a site that has no entry in `site_limits`.
    site_limits : mapping or iterable, optional
        The least and the most ambulances at single sites, as ``{site: (least, most)}`` or as rows
        of ``(site, least, most)``.

    Raises
    ------
    EmsplanError
        If a count or an index is not a whole number in its range, or `site_limits` contradicts
        itself. Other contradictions raise `Infeasible` in `solve`.

    Examples
    --------
    Eight ambulances, with one of today's stations free to move, but not the one at site 3:

    >>> scenario = emsplan.Scenario(8, relocations=1, locked=[3], site_limits={3: (2, 4)})
    >>> scenario.additions, scenario.locked, scenario.site_limits
    (0, (3,), ((3, 2, 4),))
    """

    ambulances: int
    stations: int | None
    additions: int | None
    relocations: int | None
    locked: tuple[int, ...]
    barred: tuple[int, ...]
    max_per_site: int | None
    site_limits: tuple[tuple[int, int, int], ...]

    def __init__(
        self,
        ambulances: int,
        stations: int | None = None,
        additions: int | None = None,
        relocations: int | None = None,
        locked: Iterable[int] = (),
        barred: Iterable[int] = (),
        max_per_site: int | None = None,
        site_limits: SiteLimits = (),
    ) -> None:
        if additions is not None or relocations is not None:
            additions = whole_number("additions", additions or 0)
            relocations = whole_number("relocations", relocations or 0)
        if stations is not None:
            stations = whole_number("stations", stations, least=1)
        if max_per_site is not None:
            max_per_site = whole_number("max_per_site", max_per_site, least=1)
        vars(self).update(
            ambulances=whole_number("ambulances", ambulances, least=1),
            stations=stations,
            additions=additions,
            relocations=relocations,
            locked=site_indices("locked", locked),
            barred=site_indices("barred", barred),
            max_per_site=max_per_site,
            site_limits=_site_limits(site_limits),
        )


def whole_number(name: str, given: object, *, least: int = 0) -> int:
    """`given` as a plain int."""
    if isinstance(given, Real) and not isinstance(given, bool):
        number = float(given)
        if number.is_integer() and number >= least:
            return int(number)
    raise EmsplanError(f"{name} must be a whole number, {least} or more, not {given!r}.")


def site_indices(name: str, given: Iterable[int]) -> tuple[int, ...]:
    """`given` as distinct plain ints in rising order."""
    if not isinstance(given, Iterable):
        raise EmsplanError(f"{name} must be a list of site indices, not {given!r}.")
    return tuple(sorted({whole_number(f"Each site in {name}", site) for site in given}))


def _site_limits(given: SiteLimits) -> tuple[tuple[int, int, int], ...]:
    try:
        if isinstance(given, Mapping):
            given = [(site, least, most) for site, (least, most) in given.items()]
        rows = [(site, least, most) for site, least, most in given]
    except (TypeError, ValueError):
        raise EmsplanError("site_limits needs (site, least, most) for each limited site.") from None
    limits: dict[int, tuple[int, int, int]] = {}
    for row in rows:
        site, least, most = (whole_number("Each entry of site_limits", entry) for entry in row)
        if least > most:
            raise EmsplanError(
                f"Site {site} cannot hold at least {least} and at most {most} ambulances. "
                "Lower the first number or raise the second."
            )
        if limits.setdefault(site, (site, least, most)) != (site, least, most):
            raise EmsplanError(f"site_limits gives site {site} two different limits. Keep one.")
    return tuple(sorted(limits.values()))
