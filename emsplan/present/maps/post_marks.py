"""The posts that a map marks, and whether they are the service's own or assumed."""

from dataclasses import dataclass

from emsplan.model import Study
from emsplan.model.plan import Plan, has_posts, standby_posts
from emsplan.model.resolution import has_own_table

POST_SIGN = "P"


@dataclass(frozen=True)
class Posts:
    """Sites at which free ambulances wait, with what a map calls them and how it draws them."""

    sites: tuple[int, ...]
    noun: str
    colour: str = "#ffe680"


def follows_assumed_table(study: Study, plan: Plan) -> bool:
    """Whether the plan's table is the one that the fit inferred for today."""
    return study.timing.table_is_assumed and has_posts(plan) and not has_own_table(study, plan)


def posts_of(study: Study, plan: Plan) -> Posts:
    """The plan's standby posts. For a posted fleet, all posts that its ambulances can fill."""
    if not (study.timing.posting and plan.table):
        return Posts(standby_posts(plan), "standby post")
    sites = tuple(sorted({site for ranks in plan.table.ranks for site in ranks[: plan.fleet]}))
    if study.timing.posting == "assumed" and follows_assumed_table(study, plan):
        return Posts(sites, "assumed post", "#f1efe6")
    return Posts(sites, "post")
