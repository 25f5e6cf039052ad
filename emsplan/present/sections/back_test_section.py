"""Can the figures be trusted? A back-test with its checks, and any change that it measures."""

from emsplan._util.wording import counted
from emsplan.model import Study
from emsplan.model.backtest import LEAST_CALLS_IN_A_GROUP, BackTest
from emsplan.present.document import (
    IN_FILES,
    SHARE,
    TENTHS,
    WHOLE,
    Beside,
    Block,
    Figure,
    Media,
    Section,
    Table,
    Text,
    column,
    columns_of,
)
from emsplan.present.maps.drawing import band_labels, check_chart
from emsplan.present.sections.standards_section import tested_table
from emsplan.present.units import shares_of
from emsplan.present.words import back_test_text as text
from emsplan.present.words.realised_text import finding_in_words, realised_in_words, realised_table
from emsplan.present.words.recorded_roster_text import (
    recorded_roster_in_words,
    recorded_roster_table,
)
from emsplan.present.words.standards_text import tested_in_words
from emsplan.present.words.study_text import verdict_of
from emsplan.questions.realised_change import RealisedChange

_TITLE = "Can the figures be trusted?"
_TERMINAL: Media = ("terminal",)


def back_test_section(
    study: Study, test: BackTest | None, change: RealisedChange | None
) -> Section:
    """The terminal also has the rivals of the model, the change by area, and all earlier tests."""
    if not test:
        untested = f"{verdict_of(study)} Its figures rest on the assumptions below."
        return Section(_TITLE, [Text(untested)], "Back-test")
    fitted = study.for_fit
    blocks: list[Block] = [
        Text(f"Tested on {test.tested:,} calls from {text.period_of(test)}: {test.grade}.", "lead"),
        Text(
            "The plan in force was simulated on these calls and compared with their recorded "
            f"response times. {verdict_of(study)} {tested_in_words(study)}".strip(),
            media=IN_FILES,
        ),
        Table("Checks", columns_of(text.check_rows(study, test))),
        _rivals(test),
        *_by_free(fitted, test),
        *[_by_road_time(fitted, test)] * (not study.timing.posting),
        tested_table(study, test),
        *map(Text, text.doubts_on(fitted, test)),
    ]
    if test.plan_from_records:
        blocks += map(Text, recorded_roster_in_words(study, test))
        if len(crews := recorded_roster_table(study, test)):
            blocks.append(Table("Crews on duty", columns_of(crews), media=_TERMINAL))
    if change:
        blocks += [
            Text(f"Did it work? {finding_in_words(change)}", "lead"),
            *map(Text, realised_in_words(change)),
            Table("Areas", columns_of(realised_table(fitted, change)), media=_TERMINAL),
        ]
    elif test.plan and not test.plan_from_records:
        blocks.append(
            Text("The study's own calls have no arrival times, so no change can be measured.")
        )
    if len(study.back_tests) > 1:
        caption = f"All tests. The study's grade is {study.grade}."
        blocks.append(Table("All tests", columns_of(text.history_table(study)), caption, _TERMINAL))
    if test.grade != study.grade:
        blocks.append(Text(f"This test alone: {text.verdict_on(study, test)}"))
    remarks = [Text(each, media=IN_FILES) for each in text.remarks_on(fitted, test)]
    return Section(_TITLE, [*blocks, *remarks], "Back-test")


def _rivals(test: BackTest) -> Table:
    rivals, squares = text.rival_errors(test).values(), len(test.by_square.large_enough)
    columns = [
        column("Prediction", [name for name, _ in rivals]),
        column("Points", [100 * error for _, error in rivals], TENTHS),
    ]
    over = f"the {counted(squares, 'square')} with {LEAST_CALLS_IN_A_GROUP} or more calls"
    return Table("Rivals", columns, f"Mean error over {over}", _TERMINAL)


def _by_free(study: Study, test: BackTest) -> list[Block]:
    """How coverage falls with the number of free ambulances. Empty where that cannot be told."""
    if not (finding := text.free_curve_in_words(study, test)):
        return []
    curve = text.free_curve(test)
    shares = (curve[name] for name in ("recorded", "simulated", "low", "high"))
    chart = check_chart(text.FREE_AXIS, curve["free"].tolist(), *shares)
    in_figures: Media = ("terminal", "workbook")
    columns = [
        column("Ambulances free", curve["free"]),
        column("Calls", curve["calls"], WHOLE),
        column("Recorded", curve["recorded"], SHARE),
        column("95 % interval, from", curve["low"], SHARE, in_figures),
        column("to", curve["high"], SHARE, in_figures),
        column("Simulated", curve["simulated"], SHARE),
    ]
    figure = Figure(chart, f"Calls {text.reached_in_words(study)}, with 95 % intervals")
    return [
        Text(f"{finding} {text.WHY_THE_CURVE_MATTERS}"),
        Beside([[figure], [Table("By free ambulances", columns)]]),
    ]


def _by_road_time(study: Study, test: BackTest) -> Beside:
    bands, figures = test.by_band, []
    shown = bands.large_enough
    if labels := [band_labels()[band] for band in shown]:
        axis = "Minutes by road from the nearest station"
        chart = check_chart(axis, labels, bands.observed[shown], bands.simulated[shown])
        figures.append(Figure(chart, shares_of(study).caption))
    columns = [
        column("Minutes by road", [*labels, "All calls"]),
        column("Calls", [*bands.calls[shown], *test.overall.calls], WHOLE),
        column("Recorded", [*bands.observed[shown], test.observed], SHARE),
        column("Simulated", [*bands.simulated[shown], test.simulated], SHARE),
    ]
    return Beside([figures, [Table("Back-test", columns)]])
