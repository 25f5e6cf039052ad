"""What a sheet, layer or folder holds, going by its name."""

import re
import unicodedata

# In English, German, French, Dutch, Spanish and Portuguese, without accents.
_KINDS = {
    "stations": (
        r"station|wache|\bbases?\b|depot|squad|standort|caserne|standplaats|post(?:en|os?)\b"
        r"|\bposts?\b|estac[aio]"
    ),
    "candidates": (
        r"candida|kandida|propos|planned|geplant|potential|possible|future|option|\bnew\b|\bneue?\b"
    ),
    "ambulances": r"ambulan|\bems\b|rettung|rescue|\brtw|\bsamu\b|\bsmur\b",
    "boundary": (
        r"boundar|border|outline|limit|(?:service|study) ?area|grenze|umriss|\bgrens|perimet"
        r"|contour|\bcity\b|county|stadtgebiet|\bextent"
    ),
    "districts": (
        r"district|distrit|bezirk|stadtteil|ortsteil|\bwards?\b|borough|neighbou?rhood|quartier"
        r"|arrondiss|wijk|buurt|barrio|bairro|\bzon(?:e|es|en|as?)\b|sector|tracts?\b|precinct"
    ),
    "calls": r"\bcalls?\b|incident|einsatz|einsaetz|intervention|appels|ritten|llamad|chamad",
    "summary": r"summar|pivot|overview|\btotals?\b|statisti|u?e?bersicht|auswertung|resum|synthese",
    "other": (
        r"hospita|hopita|krankenh|klinik|clinic|ziekenh|poli[cz]|school|schule|hydrant|\baeds?\b"
        r"|defib|\brail|\btrain\b|\bbus\b|building|gebaeude|gebaude|\bwater\b|\blakes?\b|\bparks?\b"
        r"|land ?use|parcel|closed|former|\bold\b"
    ),
}


def kinds_of(title: str) -> set[str]:
    """The kinds of content that a name mentions, such as {"stations"} for "RescueStations_2024"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", title)
    plain = unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()
    text = " ".join(re.findall("[a-z]+", plain))
    return {kind for kind, pattern in _KINDS.items() if re.search(pattern, text)}


def name_fit(title: str, purpose: str) -> int:
    """3 if a name says the purpose, 2 if nothing, 1 if the purpose and more, 0 if another."""
    kinds = kinds_of(title) - {"ambulances"}
    if "candidates" in kinds and purpose in ("stations", "candidates"):
        kinds.discard("stations")  # "proposed stations"
    if purpose == "districts" and purpose in kinds:
        kinds -= {"boundary", "stations"}  # "ward boundaries", "station districts"
    if not kinds:
        return 2
    if purpose not in kinds or "other" in kinds:
        return 0
    return 3 if len(kinds) == 1 else 1
