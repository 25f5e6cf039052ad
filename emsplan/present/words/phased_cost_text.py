"""What a phased plan costs, what the money is for, and what has no price."""

from emsplan._util.wording import counted, listed, percent
from emsplan.model import Study
from emsplan.present.words.cost_text import left_out_in_words, money, unpriced_in_words
from emsplan.questions.outlook import Outlook
from emsplan.score.assessment import Assessment
from emsplan.score.cost import all_weekly_hours, prices_of

_OF_SHIFTS = ("vehicles", "overtime")
_SPENT_ON = ("crews", "stations", *_OF_SHIFTS)


def phased_cost_in_words(outlook: Outlook, last_year: Assessment) -> str:
    """The cost in the last year and over all years, after any budget. It may be empty."""
    parts = [_budget(outlook), _amounts(last_year.study, outlook), _uses(last_year)]
    return " ".join(filter(None, parts))


def _budget(outlook: Outlook) -> str:
    if (request := outlook.request).goal != "budget":
        return ""
    today = "today's hours" if outlook.years[0].cost is None else "today's cost"
    more, rise = (
        listed([money(amount)] * bool(amount) + [percent(share)] * bool(share))
        if amount or share
        else ""
        for amount, share in ((request.change, request.share), (request.rise, request.rising_share))
    )
    more, rise = more and f" plus {more}", rise and f", and rises by {rise} a year"
    return f"The budget is {today}{more}{rise}."


def _amounts(study: Study, outlook: Outlook) -> str:
    """What the plan adds to the last year's cost, and to that of all years."""
    first, last = outlook.years[0], outlook.years[-1]
    if not outlook.phases:
        return ""
    if first.cost is None or last.cost is None:
        more = all_weekly_hours(last.plan) / all_weekly_hours(first.plan) - 1
        hours = f"{percent(more, 0)} more hours than" if more >= 0.005 else "the same hours as"
        return (
            f"By {last.year} the plan takes {hours} today. "
            "The study has no prices, so no cost is given."
        )
    total = sum((each.cost or 0) - first.cost for each in outlook.years)
    has_new = any(each.opened for each in outlook.phases) and prices_of(study).station is None
    left_out = " That leaves out the new stations, which have no price." * has_new
    if max(abs(total), abs(last.cost - first.cost)) < 1e-6 * first.cost:
        return f"It costs no more than today's {money(first.cost)} a year.{left_out}"
    text = (
        f"By {last.year} the plan costs about {_money(more := last.cost - first.cost)} a year "
        f"{'more' if more >= 0 else 'less'} than today's {money(first.cost)}. "
        f"Over all {counted(len(outlook.years) - 1, 'year')}, that is about {_money(total)} "
        f"{'more' if total > 0 else 'less'}, at today's prices."
    )
    return text + left_out


def _uses(last_year: Assessment) -> str:
    """What the added money is for, the largest part first, and what else the plan takes."""
    extra, old, new = last_year.extra_cost, last_year.baseline_cost, last_year.cost
    needs = [each for each in (extra.needs if extra else ()) if each.what in _OF_SHIFTS]
    if not (old and new):
        return f"The plan also takes {unpriced_in_words(needs)}." * bool(needs)
    more = {name: getattr(new, name) - getattr(old, name) for name in _SPENT_ON}
    parts = sorted((e for e in more if more[e] > 1e-6 * old.total), key=lambda e: -more[e])
    paid = f"The added money pays for {listed(parts)}." if new.total > old.total and parts else ""
    return f"{paid} {left_out_in_words(needs)}".strip()


def _money(amount: float) -> str:
    return money(float(f"{amount:.3g}"))
