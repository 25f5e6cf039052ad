"""A move-up table, its crew rules and what its figures take for granted, in sentences."""

from emsplan._util.wording import counted, listed, upper_first
from emsplan.errors import Interface
from emsplan.model import Study
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.note import note
from emsplan.model.plan import Plan, has_posts, standby_posts
from emsplan.model.resolution import has_own_table, with_roster
from emsplan.model.shift import ALWAYS, time_of_day
from emsplan.present.maps.post_marks import follows_assumed_table, posts_of
from emsplan.present.words.note_text import note_text
from emsplan.score.crew_time import empty_driving_hours
from emsplan.simulate import Outcome

NOT_FOR_DISPATCH = "This table is assumed. It is not the service's own, nor meant for dispatch."


def base_of(study: Study) -> str:
    """What a site with ambulances is called: a station, or for a posted fleet a depot."""
    return "depot" if study.timing.posting else "station"


def posts_in_words(plan: Plan) -> str:
    """For example "6 stations and 3 standby posts". Empty if the plan has no table."""
    if not (table := plan.table):
        return ""
    standby = len(standby_posts(plan))
    counts = {"station": len(table.posts) - standby, "standby post": standby}
    return listed([counted(count, noun) for noun, count in counts.items() if count]) or "no posts"


def crew_rules(study: Study, table: MoveUpTable) -> list[str]:
    """A sentence for each rule in force."""
    rules, sentences, base = table.rules, [], base_of(study)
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
        times = listed([time_of_day(minute) for minute in rules.changeovers])
        sentences.append(f"crews change at their own {base}s at {times}")
    sentences.append(f"crews end their shift at their own {base}")
    return [f"{upper_first(each)}." for each in sentences]


def crew_rules_in_words(study: Study, table: MoveUpTable) -> str:
    """`crew_rules` as one paragraph."""
    return " ".join(crew_rules(study, table))


def table_in_words(study: Study, plan: Plan) -> str:
    """Which table the plan follows, over which posts. Empty if it follows none."""
    if not has_posts(plan):
        return ""
    posts = _posts_in_use(study, plan)
    if has_own_table(study, plan):
        return f"Crews follow a move-up table over {posts}."
    if follows_assumed_table(study, plan):
        own = " of the service's own" * (study.timing.posting == "own_posts")
        return f"Crews follow an assumed table over {posts}{own}."
    if study.timing.posting:
        return f"Crews follow today's table over {posts}."
    same = set(plan.stations) == set(study.today.stations)
    carried = "" if same else ", carried over to this plan's stations"
    return f"Crews follow today's move-up table{carried}. It has {posts}."


def _posts_in_use(study: Study, plan: Plan) -> str:
    if study.timing.posting:
        return counted(len(posts_of(study, plan).sites), "post")
    return posts_in_words(plan)


def moves_in_words(outcome: Outcome) -> str:
    """The moves that a table costs, and their extra driving."""
    hours = outcome.weekly_hours_by_activity.get("moving_up", 0.0)
    return (
        f"In 24 hours on duty, an ambulance makes {outcome.moves_per_ambulance_day:.1f} moves and "
        f"drives {24 * 60 * hours / outcome.plan.weekly_hours:.0f} minutes between posts, "
        "besides the drives back from jobs."
    )


def driving_in_words(outcome: Outcome, baseline: Outcome | None) -> list[str]:
    """All driving without a call, beside the baseline's, where the study times the drive back."""
    movement = outcome.inputs.movement
    if not (baseline and movement and movement.return_factor):
        return []
    new, old = empty_driving_hours(outcome), empty_driving_hours(baseline)
    return [f"The fleet drives {new:,.0f} hours a week without a call, against {old:,.0f}."]


def table_step(study: Study, plan: Plan, baseline: Plan) -> str:
    """How the table differs from the baseline's, beyond keeping in step with the stations."""
    new, old = plan.table, with_roster(study, baseline, plan).table
    if not new or not new.posts:
        return "do without the move-up table" if old and old.posts else ""
    if new in (old, baseline.table):
        return ""
    if old and (new.ranks, new.shifts) == (old.ranks, old.shifts):
        return "change the move-up table's crew rules"
    return f"follow {'another' if old else 'a'} move-up table over {_posts_in_use(study, plan)}"


def assumed_table_in_words(study: Study, interface: Interface | None = None) -> str:
    """What an assumed table means for the figures, and how to give the real one; or else ""."""
    if not study.timing.table_is_assumed:
        return ""
    own_posts = study.timing.posting == "own_posts"
    return note_text(note("ranks_assumed" if own_posts else "posts_assumed"), interface)


def move_up_assumptions(study: Study, interface: Interface | None = None) -> list[str]:
    """What the figures of any plan with a table take for granted in this study."""
    movement, standing = study.timing.movement, bool(study.today.table)
    sentences = [
        "Dispatchers follow the move-up table every time, and crews set off at once. "
        "Where they do not, the table does less good."
    ]
    if study.timing.table_is_assumed:
        sentences = [assumed_table_in_words(study, interface)]
    if standing and not study.timing.posting:
        sentences.append(
            "A plan without a move-up table of its own follows today's. A new station takes the "
            "ranks of one that closes, or else the last rank."
        )
    elif movement and movement.moves_up and not standing:
        sentences.append("A move-up table takes the place of the moves that crews make today.")
    if not movement or not movement.return_factor:
        sentences.append(
            "The study does not say how ambulances drive back from a job. So under a table they "
            "are free at the same moments as today, and the time that they would spend driving "
            "home is spent driving to the post. A move takes a quarter longer than a drive to a "
            "call, and a crew on a move can be sent."
            + " A plan without a table keeps its figure."
            * (not standing)
        )
    return sentences


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.4g} minute{'s' * (seconds != 60)}"
