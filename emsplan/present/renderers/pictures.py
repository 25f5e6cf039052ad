"""The report's drawings as pictures, for files that cannot hold its SVG and styles."""

import re
from dataclasses import replace
from importlib.resources import files

import font_source_sans_pro
import resvg_py

from emsplan.present.document import Drawing
from emsplan.present.maps.drawing import Map
from emsplan.present.renderers.templating import template

_DOTS_A_MM = 9
_FONT, _FACES = "Source Sans Pro", ("Regular", "Semibold", "It")
_BEYOND_THE_FONT = re.compile("[\u0530-\u1dff\u2300-\U0010ffff]")
_NOT_IN_XML = {
    **{code: 0x2400 + code for code in range(32) if chr(code) not in "\t\n\r"},
    **dict.fromkeys([*range(0xD800, 0xE000), 0xFFFE, 0xFFFF], 0xFFFD),
}


def printable(text: str) -> str:
    """The text with a visible sign in place of each character that XML cannot hold."""
    return text.translate(_NOT_IN_XML)


def as_png(drawing: Drawing) -> tuple[bytes, float]:
    """The drawing without its caption, and its width in millimetres.

    The font comes with emsplan. The machine's own fonts serve only for scripts that it lacks.
    """
    drawing = replace(drawing, streets=True) if isinstance(drawing, Map) else drawing
    markup = str(getattr(template("figures.html").module, drawing.macro)(drawing, ""))
    svg = printable(markup[markup.index("<svg") : markup.rindex("</figure>")])
    size = re.search(r' width="([\d.]+)mm"(?= viewBox="\S+ \S+ (\S+) (\S+)">)', svg)
    assert size
    width, height = (round(_DOTS_A_MM * float(each)) for each in size.groups()[1:])
    root = f' xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
    fonts = files(font_source_sans_pro) / "files"
    picture = resvg_py.svg_to_bytes(
        svg_string=svg[: size.start()] + root + svg[size.end() :],
        background="#ffffff",
        style_sheet=template("figures.css").render(),
        font_family=_FONT,
        font_files=[str(fonts / f"SourceSansPro-{each}.ttf") for each in _FACES],
        skip_system_fonts=not _BEYOND_THE_FONT.search(svg),
    )
    return bytes(picture), float(size[1])
