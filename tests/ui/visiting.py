"""Running a page without a browser."""

from streamlit.testing.v1 import AppTest

from emsplan.ui.folders import APP
from tests.ui.browsing import until


def visit(script, **choices):
    app = AppTest.from_file(APP / "app.py", default_timeout=120)
    if script != "app.py":
        app.switch_page(script)
    app.query_params.update(choices)
    return run(app)


def run(app):
    assert not app.run().exception
    return app


def settled(app):
    until(lambda: not any(button.label == "Cancel" for button in run(app).button))
    return app


def words(elements):
    text = " ".join(element.value for element in elements)
    return text.replace("\\", "").replace("\N{WORD JOINER}", "")
