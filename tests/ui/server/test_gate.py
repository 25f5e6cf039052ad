"""A tab whose sign-in has ended can do nothing but sign in again."""

import time

import pytest
import streamlit as st
from streamlit.proto.WidgetStates_pb2 import WidgetStates
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.scriptrunner import RerunData, ScriptRunContext
from streamlit.testing.v1 import AppTest

from emsplan.errors import EmsplanError
from emsplan.ui.server import passwords
from tests.ui.visiting import AUTH, run, visit, words

pytestmark = pytest.mark.usefixtures("in_town")


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return run(app)


def sign_in(app):
    app.text_input(key="password").set_value("hush")
    return press(app, "Sign in")


@pytest.fixture
def password(monkeypatch):
    monkeypatch.setenv("EMSPLAN_PASSWORD", "hush")


@pytest.fixture
def claims(secrets_file, monkeypatch):
    secrets_file.write_text(AUTH)
    monkeypatch.setattr(st, "user", {"is_logged_in": True, "sub": "a", "iat": int(time.time())})
    return st.user


@pytest.fixture
def downloads(monkeypatch):
    """What a click on each download button would run, by the name of its file."""
    offered, usual = {}, MediaFileManager.__init__

    class Noting(dict):
        def __setitem__(self, key, entry):
            offered[entry["filename"]] = entry["callable"]
            super().__setitem__(key, entry)

    def start(manager, storage):
        usual(manager, storage)
        manager._deferred_callables = Noting()

    monkeypatch.setattr(MediaFileManager, "__init__", start)
    return offered


def expire(monkeypatch):
    monkeypatch.setattr(passwords._signer, "get_timestamp", lambda: int(time.time()) + 12 * 3601)


@pytest.mark.parametrize("end", ["expired", "new password", "no password", "signed out elsewhere"])
@pytest.mark.usefixtures("password")
def test_an_open_tab_can_neither_download_nor_delete(end, studies, downloads, monkeypatch):
    app = sign_in(visit("pages/your_data.py"))
    download = downloads["town.emsplan"]
    assert download().startswith(b"SQLite")
    if end == "expired":
        expire(monkeypatch)
    elif end == "signed out elsewhere":
        other = visit("pages/your_data.py")
        other.session_state["ticket"] = app.session_state["ticket"]
        assert words(press(run(other), "Sign out").title) == "Sign in"
    else:
        monkeypatch.setenv("EMSPLAN_PASSWORD", "another" if end == "new password" else "")
    assert not press(app, "Delete it for everyone").selectbox
    assert (studies / "town.emsplan").exists()
    with pytest.raises(EmsplanError, match="Sign in again"):
        download()


@pytest.mark.usefixtures("password")
def test_signing_in_again_does_not_replay_the_refused_click(studies, monkeypatch):
    app = sign_in(visit("pages/your_data.py"))
    expire(monkeypatch)
    app = sign_in(press(app, "Delete it for everyone"))
    assert (studies / "town.emsplan").exists()
    press(app, "Delete it for everyone")
    assert not (studies / "town.emsplan").exists()


@pytest.mark.parametrize("end", ["expired", "struck off", "signed out elsewhere"])
def test_the_same_holds_for_a_work_account(end, claims, studies, monkeypatch):
    app = visit("pages/your_data.py")
    if end == "expired":
        claims["iat"] -= 31 * 24 * 3600
    elif end == "struck off":
        monkeypatch.setenv("EMSPLAN_USERS", "b@example.org")
    else:
        monkeypatch.setattr(st, "logout", lambda: None)
        press(visit("pages/your_data.py"), "Sign out")
    assert not press(app, "Delete it for everyone").selectbox
    assert (studies / "town.emsplan").exists()


def rerun_as_the_next_run_starts(monkeypatch):
    """As when the browser reports the page's width a moment after a click."""
    reset, waiting = ScriptRunContext.reset, [RerunData(widget_states=WidgetStates())]

    def start(context, **options):
        reset(context, **options)
        if waiting:
            context.script_requests.request_rerun(waiting.pop())

    monkeypatch.setattr(ScriptRunContext, "reset", start)


@pytest.mark.parametrize("guard", ["password", "claims"])
def test_a_rerun_just_after_the_click_does_not_undo_signing_out(guard, request, monkeypatch):
    request.getfixturevalue(guard)
    logouts = []
    monkeypatch.setattr(st, "logout", lambda: logouts.append(True))
    app = visit("pages/your_data.py")
    if guard == "password":
        app = sign_in(app)
    app.session_state["uploaded"] = "calls"
    rerun_as_the_next_run_starts(monkeypatch)
    title = words(press(app, "Sign out").title)
    assert title == ("Signing out" if guard == "claims" else "Sign in")
    assert "uploaded" not in app.session_state
    assert bool(logouts) == (guard == "claims")


def test_a_late_message_from_the_page_before_is_no_change_of_its_widgets():
    app = visit("pages/back_test.py", study="town.emsplan")
    late = app._tree.get_widget_states()
    app = run(app.switch_page("pages/your_data.py"))
    app.query_params.update(study="town.emsplan", busy="queue")
    app = app.switch_page("pages/back_test.py")._run(late)
    assert not app.exception
    assert words(app.title) == "Back-test"
    assert app.query_params["busy"] in ("queue", ["queue"])


def polling_page():
    import streamlit as st

    from emsplan.build.demo import demo_study
    from emsplan.ui.server.access import admit
    from emsplan.ui.widgets.downloads import offer

    @st.fragment
    def poll():
        st.session_state["polls"] = st.session_state.get("polls", 0) + 1
        st.button("Poll")

    admit()
    poll()
    offer(demo_study(), "Figures", b"ready made", "figures.csv")


@pytest.mark.usefixtures("password")
def test_fragments_and_ready_made_files_are_behind_the_gate(downloads, monkeypatch):
    app = sign_in(run(AppTest.from_function(polling_page, default_timeout=120)))
    assert press(app, "Poll").session_state["polls"] == 2
    expire(monkeypatch)
    assert words(press(app, "Poll").title) == "Sign in"
    assert app.session_state["polls"] == 2
    with pytest.raises(EmsplanError, match="Sign in again"):
        downloads["figures-synthetic.csv"]()


def test_there_is_no_sign_out_without_a_sign_in():
    assert "Sign out" not in [button.label for button in visit("pages/your_data.py").button]
