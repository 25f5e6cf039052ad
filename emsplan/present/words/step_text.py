"""A step from one plan to the next, as what to do at which station."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, permutations

from emsplan._util.wording import counted, listed, upper_first
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.words.move_up_text import table_step
from emsplan.questions.package import Package
from emsplan.score.crew_changes import Crew, SiteChange, crew_changes

_VERBS = ("Open", "Add crew hours at", "Reduce crew hours at", "Change the crews at")


def steps_in_words(study: Study, package: Package) -> list[str]:
    """What to do in each of the package's steps."""
    plans = [study.today, *(each.plan for each in package.steps)]
    return [step_in_words(study, *pair) for pair in pairwise(plans)]


def step_in_words(study: Study, before: Plan, after: Plan) -> str:
    """For example "Open R03 with an ambulance 07:00-19:00. Close R11, which had ..."."""
    return " ".join(steps_by_site(study, before, after))


def steps_by_site(
    study: Study, before: Plan, after: Plan, name: Callable[[int], str] | None = None
) -> list[str]:
    """The same as a list, with a sentence for each station or pair of stations."""
    name = name or partial(study.site_label, brief=True)
    changes, sentences = crew_changes(before, after), []
    for source, target in permutations(changes, 2):
        is_move = source.removed == target.added and not (source.added or target.removed)
        if is_move and source in changes and target in changes:
            sentences.append(_move(name, source, target))
            changes = [each for each in changes if each not in (source, target)]
    changes.sort(key=lambda each: (not each.opens, each.closes))
    sentences += [*(_at_site(name, each) for each in changes), table_step(study, after, before)]
    words = [f"{upper_first(each)}." for each in sentences if each]
    return words or ["Change the crews' shifts, with the same vehicles on duty at all times."]


def step_in_brief(before: Plan, after: Plan, name: Callable[[int], str]) -> list[str]:
    """Ever shorter ways to say a step that closes no station. They leave out the shifts.

    The first names every station, the second only the new ones, and the third counts them all.
    """
    sites: dict[str, list[int]] = {verb: [] for verb in _VERBS}
    for each in crew_changes(before, after):
        came, gone = (sum(s.weekly_minutes for _, s in e) for e in (each.added, each.removed))
        kind = 0 if each.opens else 1 if came > gone else 2 if came < gone else 3
        sites[_VERBS[kind]].append(each.site)

    def which(own: list[int], is_named: bool) -> str:
        return listed([*map(name, own)]) if is_named else counted(len(own), "station")

    def said(named: Sequence[str]) -> str:
        return " ".join(f"{verb} {which(e, verb in named)}." for verb, e in sites.items() if e)

    return list(filter(None, map(said, (_VERBS, _VERBS[:1], ()))))


def _move(name: Callable[[int], str], source: SiteChange, target: SiteChange) -> str:
    crews = _crews(target.added)
    old, new = name(source.site), name(target.site)
    if source.closes and target.opens:
        return f"move the station {old} to {new}, with {crews}"
    if source.closes:
        return f"close {old}, and move {crews} from there to {new}"
    if target.opens:
        return f"open {new} with {crews}, taken from {old}"
    return f"move {crews} from {old} to {new}"


def _at_site(name_of: Callable[[int], str], change: SiteChange) -> str:
    name = name_of(change.site)
    added, removed = _crews(change.added), _crews(change.removed)
    if change.opens:
        return f"open {name} with {added}"
    if change.closes:
        return f"close {name}, which has {removed}"
    if added and removed:
        return f"at {name}, replace {removed} with {added}"
    return f"at {name}, add {added}" if added else f"at {name}, take off {removed}"


def _crews(crews: Sequence[Crew]) -> str:
    """A further type's name is the planner's own, so it gets neither an article nor a plural."""
    parts = []
    for (vehicle, shift), count in Counter(crews).items():
        one, many = (
            (f"one {vehicle}", f"{count} × {vehicle}")
            if vehicle
            else ("an ambulance", f"{count} ambulances")
        )
        parts.append(f"{one if count == 1 else many} {shift.label}")
    return listed(parts)
