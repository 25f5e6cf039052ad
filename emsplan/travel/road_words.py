"""Whether a layer's name or a line's class speaks of roads, in six languages."""

import re

from emsplan.readers.columns.headings import without_numbers

_ROAD = re.compile(
    r"\w*roads?|road(way|link|net|network)s?|streets?|streetcenterlines?|(high|motor|free)ways?"
    r"|\w*strassen?(netz)?|autobahn(en)?|voiries?|rues?|autoroutes?|wegen|wegvak(ken)?|straat"
    r"|straten|calles?|carreteras?|callejero|viario|ruas?|estradas?|rodovias?|logradouros?"
)
_ROAD_UNLESS_OTHER = re.compile(r"routes?|cent(er|re)lines?")
_OTHER = re.compile(
    # Rails and cables
    r"(mono|light)?rail(way|road|line)?s?|tram(way)?s?|trains?|subways?|metro|transit|funicular"
    r"|gauge|guideway|aerialways?|lift|gondola|cable|busroutes?|(eisen|strassen|seil|s|u)?bahn(en)?"
    r"|bahn(strecke|linie)n?|gleise?|schienen?|ferrees?|spoor(weg|wegen|lijn|lijnen)?"
    r"|ferrocarril(es)?|ferrovias?|ferreas?"
    # Water
    r"|(linear)?water(way|course|line)?s?|hydro(graph\w+)?|\w*flowlines?|rivers?|streams?"
    r"|creeks?|canals?|drains?|ditch(es)?|tidal|(coast|shore)lines?|ferry|ferries|\w*gewasser"
    r"|fluss|flusse|bach|kanal|graben|fahre|rivieres?|ruisseaux?|eau|rivier(en)?|kanaal"
    r"|waterlo(op|pen)|\w*wasserstrassen?|rios?|arroyos?|hidrografia"
    # Ways for walkers, cyclists and riders
    r"|(foot|(bi)?cycle|bike|bridle|walk)(way|path|road)s?|paths?|pathways?|trails?|tracks?"
    r"|(side|cross)walks?|steps|stairs|stairways?|cycle|bike|bicycle|hiking|ferrata|platform|elevator"
    r"|(fuss|geh|rad|wander|reit)wege?|pfade?|treppen?|sentiers?|cyclables?|escaliers?"
    r"|(fiets|voet)pad(en)?|sender?os?|sendas?|ciclovias?|trilhas?"
    # Lines that carry no traffic
    r"|boundary|boundaries|borders?|grenzen?|contours?|power(lines?)?|pipe(line)?s?|sewers?"
    r"|fences?|walls?|runways?|taxiways?|raceway"
)
_NEVER_ROAD = {"pedestrian", "proposed", "planned", "construction", "abandoned", "disused"}
_FILLER = {"gis", "osm", "free", "tl", "us", "line", "lines", "network", "layer", "and"}


def names_roads(text: str) -> bool | None:
    """True for "Fall River roads", False for "Railway line", and None if the words do not say."""
    words = _words(text)
    if _NEVER_ROAD.intersection(words):
        return False
    said = [not _OTHER.fullmatch(w) for w in words if _OTHER.fullmatch(w) or _ROAD.fullmatch(w)]
    if not said:
        return any(map(_ROAD_UNLESS_OTHER.fullmatch, words)) or None
    return None if any(said) and not said[-1] else said[-1]


def names_only_other(text: str) -> bool:
    """True for "gis_osm_railways_free_1", but not for "Fall River", which may be a town."""
    words = [word for word in _words(text) if word not in _FILLER]
    return bool(words) and all(map(_OTHER.fullmatch, words))


def _words(text: str) -> list[str]:
    compound = r"(rail|bus|(?:cycle|bike)(?= road)) (?=road|route)"
    return re.sub(compound, r"\1", without_numbers(text[:200])).split()
