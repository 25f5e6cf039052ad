"""Why today's calls are late: the section, the split as bars, and each square's main cause."""

from html import escape

import numpy as np

from emsplan._util.wording import percent, upper_first
from emsplan.present.document import (
    IN_FILES,
    WHOLE,
    Block,
    Section,
    Style,
    Table,
    Text,
    column,
    columns_of,
)
from emsplan.present.maps.shading import Shading
from emsplan.present.words.lateness_text import (
    cause_names,
    cause_table,
    main_cause_in_words,
    method_in_words,
    place_tables,
)
from emsplan.questions.lateness import CAUSES, Cause, Lateness

FEW_LATE_CALLS = 10

# They differ in lightness as well as in hue, and so stay apart under common colour blindness.
CAUSE_COLOURS: dict[Cause, str] = {
    "too_far": "#7655b5",
    "ambulances_out": "#e08214",
    "slow_start": "#2a9178",
    "slow_drive": "#9ccbec",
    "slow_call_handling": "#2a9178",
    "slow_turnout": "#6b3410",
}


def lateness_section(lateness: Lateness) -> Section:
    """The main cause, a table of all, how they are found, and the late calls by place and hour."""
    blocks: list[Block] = [Text(main_cause_in_words(lateness))]
    if lateness.late_share:
        causes, styles = cause_table(lateness), (None, Style(share=True), WHOLE, None)
        columns = [column(n, causes[n], s) for n, s in zip(causes.columns, styles, strict=True)]
        blocks.append(Table("Why late today", columns))
        blocks.append(Text(" ".join(method_in_words(lateness)), "note"))
        for by, table in place_tables(lateness).items():
            name = f"Late calls a year by {by}"
            columns = [column(by.title(), table.index), *columns_of(table, WHOLE)]
            blocks.append(
                Table(name, columns, name, IN_FILES if by == "district" else ("workbook",))
            )
    forecast = lateness.study.forecast
    when = f"in {forecast.year}, under today's plan" if forecast else "today"
    return Section(f"Why calls are late {when}", blocks, "Why late today")


def split_html(lateness: Lateness) -> str:
    """A row for each cause: its name and meaning, a bar, its share and its calls a year."""
    rows = "".join(
        '<div style="display:flex;flex-wrap:wrap;align-items:center;gap:0 1rem;margin:.4rem 0">'
        f'<div style="flex:2 1 20rem;max-width:27rem;line-height:1.3"><b>{escape(name)}</b><br>'
        f'<span style="font-size:.85rem;opacity:.7">{escape(meaning)}</span></div>'
        '<div style="flex:3 1 18rem;display:flex;align-items:center;gap:.7rem;white-space:nowrap">'
        '<div style="flex:1;background:#858f9a22;border-radius:.2rem">'
        f'<div style="width:{100 * share:.1f}%;min-width:2px;height:1rem;border-radius:.2rem;'
        f'background:{CAUSE_COLOURS[cause]}"></div></div>'
        f'<b style="width:3rem;text-align:right">{percent(share, 0)}</b>'
        f'<span style="width:6.5rem;text-align:right;opacity:.7">{calls:,.0f} a year</span>'
        "</div></div>"
        for cause, name, share, calls, meaning in cause_table(lateness).itertuples()
    )
    return f"<div>{rows}</div>"


def cause_shading(lateness: Lateness) -> Shading:
    """Each square's largest cause. A square with few late calls is drawn small."""
    causes, names = lateness.causes, cause_names(lateness)
    calls = lateness.by_square[:, [CAUSES.index(each) for each in causes]]
    late = calls.sum(axis=1)

    def tip(square: int) -> str:
        if late[square] < 0.5:
            return "Hardly any late calls" if late[square] else "No late calls"
        shares = sorted(zip(calls[square] / late[square], causes, strict=True), reverse=True)
        return "\n".join(
            [
                f"Late calls a year: {lateness.a_year(late[square]):,.0f}",
                *(f"{percent(share, 0)} {names[each]}" for share, each in shares if share >= 0.005),
                *["Too few to rely on"] * bool(late[square] < FEW_LATE_CALLS),
            ]
        )

    return Shading(
        title="Largest cause of the square's late calls",
        values=np.where(late >= 0.5, calls.argmax(axis=1), np.nan),
        muted=late < FEW_LATE_CALLS,
        tips=tuple(map(tip, range(len(late)))),
        breaks=tuple(range(1, len(causes))),
        colours=tuple(CAUSE_COLOURS[each] for each in causes),
        labels=tuple(upper_first(names[each]) for each in causes),
        blank="no late calls",
        small=f"under {FEW_LATE_CALLS} late calls",
    )
