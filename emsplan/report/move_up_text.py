"""A move-up table, its crew rules and what its figures take for granted, in sentences."""

from emsplan._util.wording import counted, listed, upper_first
from emsplan.move_up import MoveUpTable
from emsplan.plan import Plan, move_up_of, standby_posts
from emsplan.shift import ALWAYS
from emsplan.study import Study


def posts_in_words(plan: Plan) -> str:
    """For example "6 stations and 3 standby posts". Empty if the plan has no table."""
    if not (table := move_up_of(plan)):
        return ""
    standby = len(standby_posts(plan))
    counts = {"station": len(table.posts) - standby, "standby post": standby}
    return listed([counted(count, noun) for noun, count in counts.items() if count]) or "no posts"


def crew_rules(study: Study, table: MoveUpTable) -> list[str]:
    """A sentence for each rule in force."""
    rules, sentences = table.rules, []
    if rules.max_moves == 0 or table.top_ranks == 0:
        sentences.append("no waiting crew is moved: only one that comes free takes an open rank")
    else:
        if table.top_ranks is not None and table.top_ranks < max(map(len, table.ranks)):
            top = "rank 1" if table.top_ranks == 1 else f"ranks 1 to {table.top_ranks}"
            sentences.append(f"crews are moved only to fill {top}")
        if rules.max_moves is not None:
            sentences.append(f"an ambulance makes at most {counted(rules.max_moves, 'move')} a day")
        sentences.append(f"no move is longer than {_minutes(rules.max_drive_seconds)}")
    if rules.hours != ALWAYS:
        sentences.append(f"the table is in force only {rules.hours}")
    if rules.standby_hours != ALWAYS:
        sentences.append(f"standby posts are used only {rules.standby_hours}")
    if rules.max_wait_seconds:
        wait = _minutes(rules.max_wait_seconds)
        sentences.append(f"a crew waits at standby posts for at most {wait}")
    if rules.never_empty:
        stations = listed([study.sites.codes[site] for site in rules.never_empty])
        sentences.append(f"no move takes the last ambulance from {stations}")
    if rules.changeovers:
        times = listed([f"{minute // 60:02}:{minute % 60:02}" for minute in rules.changeovers])
        sentences.append(f"crews change at their own stations at {times}")
    sentences.append("crews end their shift at their own station")
    return [f"{upper_first(each)}." for each in sentences]


def crew_rules_in_words(study: Study, table: MoveUpTable) -> str:
    """`crew_rules` as one paragraph."""
    return " ".join(crew_rules(study, table))


def move_up_assumptions(study: Study) -> list[str]:
    """What the figures of any plan with a table take for granted in this study."""
    sentences = [
        "Dispatchers follow the move-up table every time, and crews set off at once. "
        "Where they do not, the gain is smaller."
    ]
    if not (movement := study.timing.movement) or not movement.return_factor:
        sentences.append(
            "The study does not say how ambulances drive back from a job. So under a table they "
            "are free at the same moments as today, and the time that they would spend driving "
            "home is spent driving to the post. A move takes a quarter longer than a drive to a "
            "call, and a crew on a move can be sent. A plan without a table keeps its figure."
        )
    return sentences


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.4g} minute{'s' * (seconds != 60)}"
