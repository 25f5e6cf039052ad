"""What helps most: the ranking of the options."""

import math
from collections.abc import Iterable

from emsplan._util.wording import upper_first
from emsplan.model import Study
from emsplan.model.plan import all_stations
from emsplan.present.document import (
    EVERYWHERE,
    IN_FILES,
    TENTHS,
    TO_READ,
    WHOLE,
    Block,
    Column,
    Media,
    Number,
    Section,
    Table,
    Text,
    column,
)
from emsplan.present.sections.annex_sections import price_flags
from emsplan.present.units import units_of
from emsplan.present.words import intervention_text as text
from emsplan.present.words.site_text import whereabouts
from emsplan.present.words.warning_text import messages
from emsplan.questions.interventions import Intervention, Ranking
from emsplan.score.gain_range import Gain


def options_section(ranking: Ranking, *, advises: bool = True) -> Section:
    """The answer, a row for each option with what it changes, and how to read them.

    Unless it `advises`, it recommends no option, as in a report that recommends something else.
    Only the workbook then has the remarks on options that do not clearly help.
    """
    blocks: list[Block] = [
        Text(f"{text.headline(ranking)}.", "lead"),
        *map(Text, text.answer_in_words(ranking)),
        _table(ranking, advises),
        Text(" ".join(text.cautions_on(ranking)), "note"),
        Text(f"To repeat it: {command_of(ranking)}", "note", IN_FILES if advises else ()),
    ]
    return Section("What helps most", blocks, "What helps most")


def command_of(ranking: Ranking) -> str:
    """The command that gives the ranking again."""
    flags = f"--overflow {ranking.study.standard.overflow}"
    if len(ranking.study.standards) > 1:
        flags += f" --standard {ranking.study.standard_index + 1}"
    flags += price_flags(ranking.study, free=False)
    return f"emsplan options STUDY {flags}"


def _table(ranking: Ranking, advises: bool) -> Table:
    """A reader sees rounded figures, and the workbook has them whole."""
    study, options = ranking.study, ranking.options
    sheet: Media = ("workbook",)
    benefit, unknown = units_of(study).benefit, Gain(math.nan, math.nan, math.nan)
    style = WHOLE if benefit.yearly else TENTHS
    gains = [text.benefit_of(ranking, each.gain or unknown) for each in options]
    figures = [text.figures_of(ranking, each) for each in options]

    def rounded(heading: str, values: Iterable[float], media: Media = EVERYWHERE) -> Column:
        cells = [Number(v, style, own[heading]) for v, own in zip(values, figures, strict=True)]
        return Column(heading, cells, media)

    columns = [
        column("Place", [text.place_of(ranking, each) for each in options]),
        column("Option", map(text.name_of, options)),
        rounded(benefit.title, [each.mean for each in gains]),
        rounded("Likely range", [each.margin for each in gains], TO_READ),
        column("Likely from", [each.low for each in gains], style, sheet),
        column("Likely to", [each.high for each in gains], style, sheet),
    ]
    if ranking.has_costs:
        costs = [math.nan if each.cost is None else each.cost for each in options]
        per_unit = [(text.cost_of_benefit(ranking, each) or unknown).mean for each in options]
        columns += [
            column("Cost a year", costs, WHOLE),
            rounded(f"Cost per {benefit.unit}", per_unit),
        ]
    advice = list(map(text.advice_in_words, options))
    advice = [each if advises or not each.startswith("Recommended") else "" for each in advice]
    changes = [text.option_in_words(study, each) for each in options]
    notes = [
        [
            *text.notes_on(ranking, each),
            *_new_sites(study, each),
            *(f"WARNING: {w}" for w in messages(study, ranking.own_warnings(each))),
        ]
        for each in options
    ]
    columns += [
        column("Recommendation", advice, None, sheet),
        column("What changes", changes, None, sheet),
        column("Remarks", map(" ".join, notes), None, sheet),
    ]
    remarks = [
        [f"{change}. {verdict}." if verdict else f"{change}."]
        + (rest if advises or each.helps else _new_sites(study, each))
        for each, change, verdict, rest in zip(options, changes, advice, notes, strict=True)
    ]
    return Table("What helps most", columns, remarks=remarks)


def _new_sites(study: Study, option: Intervention) -> list[str]:
    """Where each new site is that has neither a name nor a road to go by."""
    sites = {*(all_stations(option.plan).tolist() if option.plan else ())}
    sites |= {option.elsewhere.site} if option.elsewhere else set()
    return [
        f"{upper_first(study.sites.codes[site])} is {where}."
        for site in sorted(sites - {*all_stations(study.today).tolist()})
        if not study.site_locality(site) and (where := whereabouts(study, site))
    ]
