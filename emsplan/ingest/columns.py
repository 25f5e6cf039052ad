"""Which column plays which role, guessed from English and German headings and from the cells."""

import re
import unicodedata
from collections.abc import Callable, Mapping

import pandas as pd

from emsplan.errors import EmsplanError, Question
from emsplan.ingest.numbers import blank_nothing
from emsplan.ingest.positions import parse_coordinates, split_pairs
from emsplan.ingest.stamps import split_stamps
from emsplan.ingest.table import Table

ROLES = {
    "received": "Time of the call",
    "date": "Date, if apart from the time",
    "lat": "Latitude or northing",
    "lon": "Longitude or easting",
    "position": "Position in one cell",
    "dispatched": "Time dispatched",
    "en_route": "Time en route",
    "arrived": "Time on scene",
    "cleared": "Time free again",
    "id": "Incident number",
    "priority": "Priority",
    "type": "Call type",
    "unit": "Unit",
    "unit_type": "Unit type",
    "station": "Station",
}

# Patterns are tried in order on the heading's words in lower case, with a blank between them.
_NUMBER = r" ?(?:number|num|nbr|no|nr|nummer|id|key)\b"
_TIMES = {
    "arrived": (
        r"on ?scene|at ?scene|scene arr|\b(?:status|fms|s) ?4\b|(?:einsatz|\bam )(?:ort|stelle)",
        r"arriv|\barr\b|eintreff|eingetroffen|ankunft|vor ort|\bscene",
    ),
    "en_route": (
        r"en ?route|\b(?:status|fms|s) ?3\b|ausr(?:ue|u)ck|ausger|ausfahrt",
        r"responding|activation|\bmobile\b|depart|turn ?out|rolling|abfahrt|response (?:dt|date)",
    ),
    "cleared": (
        r"availab|in ?service|\b(?:status|fms|s) ?1\b|einsatzbereit|\bfrei|clear",
        r"clos|complet|finish|\bend|ende\b|abschluss|\b(?:status|fms|s) ?2\b",
    ),
    "dispatched": (r"dispatch|\bdisp\b|alarmier", r"assign|notif|mobilis|alert|alarm|dispo|toned"),
    "received": (
        r"receiv|\brecv|\brcv|eingang|notruf|anruf|pick ?up|psap",
        r"call|meld|annahme",
        r"creat|incident|event|report|open|einsatz|beginn|start",
        r"^(?:date|time|stamp|and|dt|tm|datum|uhr|zeit|stempel|punkt|utc|local|\W)+$",
        r"entry|entered|response date|alarm",
    ),
}
_NOT_A_STAGE = (
    r"hosp|destin|transport|klinik|krankenh|\bkh\b|ziel|(?:left|leav|depart)\w* scene|"
    r"second|\bsecs?\b|minute|\bmins?\b|durat|dauer|interval|elapsed|frist|updat|modif|birth|geburt"
)
_PLACES = {
    "lat": (r"\blat(?:itude)?\b|latitude|breite", r"north|hochwert|\bnord|^hoch$", r"\by\b|ycoord"),
    "lon": (
        r"\b(?:lon|lng|long)\b|longitude|l(?:ae|a)nge",
        r"\beast|rechtswert|\bost(?:wert)?\b|^rechts$",
        r"\bx\b|xcoord",
    ),
}
_OTHER_PLACE = r"station|unit|vehicle|hosp|destin|wache|fahrzeug|ziel|klinik"
_LABELS = {
    "id": (
        rf"(?:incident|\binc|einsatz){_NUMBER}",
        rf"(?:call|event|\bcad|case|\brun|auftrags?){_NUMBER}",
        r"^(?:id|incident|event|einsatz|call|nr|no|number|nummer)$",
    ),
    "unit_type": (
        r"(?:unit|vehicle|apparatus|resource|fahrzeug|mittel) ?(?:type?|art|class|kind|category)",
        r"type of (?:unit|vehicle)",
    ),
    "priority": (
        r"^(?:call |incident |einsatz ?)?prio\w*$",
        r"(?:initial|original|dispatch).*(?:prio|severity)",
        r"\bprio|priorit|severity|acuity|urgency|dringlich",
        r"sonder(?:signal|recht)|sosi|triage|response (?:level|mode)",
    ),
    "type": (
        r"^(?:call|incident|event|einsatz)? ?(?:type?|art)$",
        r"(?:call|incident|event) ?type (?:desc|name)",
        r"(?:call|incident|event) ?type|stichwort|einsatzart|meldebild",
        r"problem|nature|complaint|^title$|categor|kategorie|\btype\b",
        r"^desc(?:ription)?$",
    ),
    "unit": (
        rf"^(?:primary |first |responding )?(?:unit|vehicle|apparatus|resource)(?:{_NUMBER}| name)?$",
        r"call ?sign|radio name|rufname|kennung",
        rf"^(?:ambulance|medic|fahrzeug|einsatzmittel|rettungsmittel|rtw)(?:{_NUMBER})?$",
    ),
    "station": (r"^(?:station|\w*wache)$", r"station|squad|wache|standort|^base$"),
}
_SAMPLE_CELLS = 200


def words(heading: str) -> str:
    """A heading as plain lower-case words: "OnSceneDt_Tm" -> "on scene dt tm"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading)
    folded = unicodedata.normalize("NFKD", spaced.replace("#", " number ").casefold())
    return " ".join(re.findall(r"[a-z0-9]+", folded.encode("ascii", "ignore").decode()))


class Guesser:
    """Hands each column of a table to at most one role."""

    def __init__(self, rows: pd.DataFrame, chosen: Mapping[str, str] | None = None) -> None:
        self.chosen = dict(chosen or {})
        self.samples: dict[str, pd.Series] = {}
        for heading in rows:
            cells = rows[heading][rows[heading] != ""]
            cells = blank_nothing(cells.iloc[:: max(1, len(cells) // _SAMPLE_CELLS)])
            self.samples[str(heading)] = cells[cells != ""]

    @property
    def columns(self) -> dict[str, str]:
        return {role: heading for role, heading in self.chosen.items() if heading}

    def pick(
        self,
        role: str,
        patterns: tuple[str, ...],
        fits: Callable[[str], bool] = lambda _: True,
    ) -> None:
        """Give the role to the first free column that matches the earliest pattern and fits."""
        if role in self.chosen:
            return
        free = {h: words(h) for h in self.samples if h not in self.chosen.values()}
        for pattern in patterns:
            for heading, text in free.items():
                if re.search(pattern, text) and fits(heading):
                    self.chosen[role] = heading
                    return

    def pick_position(self) -> None:
        """Find a pair of coordinate columns, or a column that holds both."""

        def numeric(heading: str) -> bool:
            return bool(parse_coordinates(self.samples[heading]).notna().any())

        def paired(heading: str) -> bool:
            cells = self.samples[heading]
            if not cells.str.contains(r"\d[^,]*[,; ].*\d").any():
                return False
            return bool(split_pairs(cells)["x"].notna().mean() > 0.5)

        def of_the_call(heading: str) -> bool:
            return not re.search(_OTHER_PLACE, words(heading))

        if self.chosen.get("position"):
            return
        by_hand = self.chosen.get("lat") or self.chosen.get("lon")
        for role, patterns in _PLACES.items():
            self.pick(role, patterns, lambda h: of_the_call(h) and numeric(h) and not paired(h))
            self.pick(role, patterns, lambda h: numeric(h) and not paired(h))
        if not by_hand and not ("lat" in self.columns and "lon" in self.columns):
            self.pick("position", (r"loc|pos|geo|point|[ck]oord|wkt", ""), paired)
        if "position" not in self.columns:  # masked or empty, which the reader will report
            for role, patterns in _PLACES.items():
                self.pick(role, patterns[:1])

    def pick_times(self) -> None:
        """Find the call's time and date and the later stages."""
        clocks, dates, dated = set(), set(), set()
        for heading, cells in self.samples.items():
            timely = re.search(r"time|zeit|date|datum|\bdt|epoch|stamp|\bts\b", words(heading))
            timely = timely or any(re.search(p, words(heading)) for p in _TIME_WORDS)
            if not len(cells) or not (
                timely or cells.str.contains(r"\d:\d|\d[-./]\w+[-./]\d").any()
            ):
                continue
            if re.search(_NUMBER, words(heading)) or re.search(_NOT_A_STAGE, words(heading)):
                continue
            parts = split_stamps(cells)
            if parts["a"].notna().mean() > 0.5:
                dated.add(heading)
            if (parts["clock"] > 0).mean() > 0.5 and (timely or cells.str.contains(":").any()):
                clocks.add(heading)
            elif heading in dated:
                dates.add(heading)
        for role, patterns in _TIMES.items():
            self.pick(role, patterns, clocks.__contains__)
        self.pick("received", ("",), clocks.__contains__)
        if "received" not in self.chosen and self.chosen.get("dispatched"):
            self.chosen["received"] = self.chosen.pop("dispatched")
        if self.chosen.get("received") not in dated & clocks:
            self.pick("date", (*_TIMES["received"], ""), dates.__contains__)
        # Kept out of the labels: "Dispatch Time Primary Unit" is no unit.
        self.samples = {h: c for h, c in self.samples.items() if h not in clocks | dates}


_TIME_WORDS = (*(pattern for role in _TIMES for pattern in _TIMES[role][:2]), r"creat")


def guess_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """Role -> heading for a table of calls; `chosen` overrides the guesses."""
    if unknown := set(chosen) - set(ROLES):
        raise EmsplanError(f"There is no role '{min(unknown)}'. The roles are {', '.join(ROLES)}.")
    rows = table.rows
    guesser = Guesser(rows, {role: _heading(table, role, text) for role, text in chosen.items()})
    guesser.pick_times()
    guesser.pick_position()
    guesser.pick("id", _LABELS["id"], lambda heading: _identifies(rows[heading]))
    for role, patterns in _LABELS.items():
        if role != "id":
            guesser.pick(role, patterns, lambda heading: len(guesser.samples[heading]) > 0)
    return {role: guesser.columns[role] for role in ROLES if role in guesser.columns}


def ask_column(table: Table, role: str, cause: str) -> Question:
    """The question for a role that no column was found for."""
    first = table.rows.iloc[0]
    return Question(
        f"{cause} Which column gives the {ROLES[role].lower()}?",
        f"columns.{role}",
        {str(heading): str(cell)[:40] for heading, cell in first.items()},
    )


def _heading(table: Table, role: str, text: str) -> str:
    if not text or text in table.rows:
        return text
    for heading in table.rows:
        if words(str(heading)) == words(text):
            return str(heading)
    raise ask_column(table, role, f"{table.name} has no column '{text}'.")


def _identifies(cells: pd.Series) -> bool:
    """Whether there are enough distinct values for incident numbers."""
    cells = cells[cells != ""]
    return len(cells) > 0 and cells.nunique() >= len(cells) / 20
