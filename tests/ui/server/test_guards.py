"""A guard that is set up but unusable admits nobody."""

import os

import pytest
import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.ui.server.guards import policy_for
from tests.ui.visiting import AUTH, visit, words


def edit(file, text):
    """Change the file, and tell Streamlit as its watcher would."""
    file.write_text(text)
    st.secrets._on_secrets_changed(str(file))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (AUTH.replace('"hush"', '"hush'), "not valid TOML.*line 5"),
        (AUTH.encode("utf-8-sig"), "byte-order mark"),
        (AUTH.encode("utf-16"), "UTF-8"),
        (AUTH.replace("[auth]", "[Auth]"), r"outside \[auth\]"),
        (AUTH.replace("[auth]", ""), r"outside \[auth\]"),
        ("auth = true", "lacks redirect_uri"),
        ("[auth]", "lacks redirect_uri"),
        (AUTH.replace("client_id", "client"), "lacks client_id"),
        (AUTH.replace('"hush hush"', '""'), "lacks cookie_secret"),
        (f'{AUTH}EMSPLAN_USERS = "a@example.org"', "EMSPLAN_USERS.*above"),
        (f'EMSPLAN_USERS = ["a@example.org"]\n{AUTH}', "EMSPLAN_USERS.*one quoted text"),
        (f'EMSPLAN_USERS = " , "\n{AUTH}', "EMSPLAN_USERS lists nobody"),
        ('[other]\nEMSPLAN_PASSWORD = "hush"', "EMSPLAN_PASSWORD.*above"),
        ('emsplan_password = "hush"', "EMSPLAN_PASSWORD.*capitals"),
        ('Emsplan-Password = "hush"', "EMSPLAN_PASSWORD.*capitals"),
        ('[other]\nEmsplan_Password = "hush"', "EMSPLAN_PASSWORD.*above"),
        ('[[other]]\nEMSPLAN_PASSWORD = "hush"', "EMSPLAN_PASSWORD.*above"),
        ('[emsplan]\npassword = "hush"', "EMSPLAN_PASSWORD.*above"),
        (f'emsplan_users = "a@example.org"\n{AUTH}', "EMSPLAN_USERS.*capitals"),
        (AUTH.upper(), r"outside \[auth\]"),
        ('EMSPLAN_PASSWORD = " "', "EMSPLAN_PASSWORD is blank"),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_unusable_secrets_are_refused_by_cause(content, cause, secrets_file, monkeypatch):
    monkeypatch.setenv("EMSPLAN_BEHIND_PROXY", "1")
    secrets_file.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(EmsplanError, match=cause) as refusal:
        policy_for("127.0.0.1")
    assert "hush" not in str(refusal.value)


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
@pytest.mark.parametrize("kind", ["folder", "broken link", "broken link to the folder"])
def test_secrets_that_cannot_be_opened_are_not_taken_for_absent(kind, secrets_file):
    if kind == "folder":  # as Docker makes of a mount whose source is missing
        secrets_file.mkdir()
    elif kind == "broken link":
        secrets_file.symlink_to("nowhere")
    else:
        secrets_file.parent.rmdir()
        secrets_file.parent.symlink_to("nowhere")
    with pytest.raises(EmsplanError, match="Cannot read"):
        policy_for("127.0.0.1")


@pytest.mark.parametrize(
    "content", [AUTH, '[secrets]\nfiles = ["elsewhere.toml]', 'EMSPLAN_PASSWORD = "hush"']
)
def test_a_guard_cannot_get_lost_in_the_config_file(content, secrets_file):
    secrets_file.with_name("config.toml").write_text(content)
    with pytest.raises(EmsplanError, match=r"config\.toml"):
        policy_for("127.0.0.1")


@pytest.mark.parametrize(
    ("content", "guard"),
    [
        ("", None),
        ('[database]\nclient_id = "another app"\npassword = "its own"', None),
        ('EMSPLAN_PASSWORD = "hush"', "password"),
        (AUTH, "oidc"),
        (AUTH.replace("client_id", "[auth.default]\nclient_id"), "oidc"),
    ],
    ids=["empty", "unrelated", "password", "oidc", "default provider"],
)
def test_sound_secrets_give_their_guard(content, guard, secrets_file):
    secrets_file.write_text(content)
    assert policy_for("127.0.0.1").guard == guard


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (AUTH, AUTH[:-2]),
        (AUTH, ""),
        (AUTH, 'EMSPLAN_PASSWORD = "hush"'),
        ('EMSPLAN_PASSWORD = "hush"', 'EMSPLAN_BEHIND_PROXY = "1"'),
        (f'EMSPLAN_USERS = "a@example.org"\n{AUTH}', AUTH),
    ],
    ids=["broken", "emptied", "oidc to password", "password to proxy", "list removed"],
)
def test_a_running_server_never_falls_below_its_guard(first, then, secrets_file):
    secrets_file.write_text(first)
    guard = policy_for("127.0.0.1").guard
    edit(secrets_file, then)
    app = visit("pages/your_data.py")
    assert words(app.error)
    assert not app.button
    edit(secrets_file, first)
    assert policy_for("127.0.0.1").guard == guard


def test_a_guard_that_streamlit_has_not_noticed_is_not_ignored(secrets_file):
    secrets_file.touch()
    assert policy_for("127.0.0.1").guard is None
    secrets_file.write_text(AUTH)
    with pytest.raises(EmsplanError, match="Restart"):
        policy_for("127.0.0.1")


def test_a_misspelt_guard_that_is_added_later_is_not_ignored(secrets_file):
    secrets_file.touch()
    assert policy_for("127.0.0.1").guard is None
    secrets_file.write_text('emsplan_password = "hush"')
    with pytest.raises(EmsplanError, match="capitals"):
        policy_for("127.0.0.1")


@pytest.mark.skipif(os.name != "posix", reason="Windows ignores the case of variables")
def test_a_misspelt_variable_is_not_ignored(monkeypatch):
    monkeypatch.setenv("emsplan_password", "hush")
    with pytest.raises(EmsplanError, match=r"EMSPLAN_PASSWORD.*environment"):
        policy_for("127.0.0.1")


def test_a_reloaded_address_does_not_open_a_server_that_listens_everywhere():
    for address in ("0.0.0.0", "127.0.0.1"):
        with pytest.raises(EmsplanError, match=r"Listening on 0\.0\.0\.0"):
            policy_for(address)


def test_a_page_names_the_fault_of_secrets_that_streamlit_cannot_decode(secrets_file):
    secrets_file.write_text(AUTH, encoding="utf-16")
    assert "UTF-8" in words(visit("pages/your_data.py").error)
