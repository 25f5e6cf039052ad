"""Who may use the dashboard. `emsplan` checks the settings, and every page checks the visitor."""

import hashlib
import hmac
import ipaddress
import math
import os
import secrets
import threading
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Literal

import streamlit as st
from itsdangerous import TimestampSigner

from emsplan.errors import EmsplanError
from emsplan.ui.text import plain

Guard = Literal["oidc", "password", "proxy"]

_SIGNED_IN_SECONDS = 12 * 3600
_FREE_TRIES = 3
_LONGEST_WAIT_SECONDS = 30
_SET_COOKIE = """
export default function ({ data }) {
  document.cookie = data + (location.protocol === "https:" ? "; Secure" : "");
}
"""

# The key owes nothing to the password, so a cookie is no help in guessing it.
_signer = TimestampSigner(secrets.token_bytes(32), digest_method=hashlib.sha256)


class Doorkeeper:
    """Checks passwords. Wrong tries count for the whole server, as a new session costs nothing."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._turn = threading.Lock()
        self._wrong = 0
        self._next_try = clock()

    def check(self, given: str, password: str) -> None:
        """Refuse a wrong password, and any password that comes too soon after several."""
        digests = [hashlib.sha256(os.fsencode(text)).digest() for text in (given, password)]
        with self._turn:
            if (wait := self._next_try - self._clock()) > 0:
                raise EmsplanError(f"Too many wrong passwords. Try again in {math.ceil(wait)} s.")
            if hmac.compare_digest(*digests):
                self._wrong = 0
                return
            self._wrong += 1
            if (beyond := self._wrong - _FREE_TRIES) >= 0:
                self._next_try = self._clock() + min(2 << beyond, _LONGEST_WAIT_SECONDS)
        raise EmsplanError("That is not the password. Ask whoever runs emsplan for it.")


_doorkeeper = Doorkeeper()


def guard_for(address: str) -> Guard | None:
    """What keeps strangers out of a server at `address`. Only loopback may do without."""
    if st.secrets.load_if_toml_exists() and "auth" in st.secrets:
        if not find_spec("authlib"):
            raise EmsplanError("Signing in by OIDC needs a package: pip install 'emsplan[oidc]'.")
        return "oidc"
    if os.environ.get("EMSPLAN_USERS"):
        raise EmsplanError(
            "EMSPLAN_USERS needs OIDC. Add an [auth] section to .streamlit/secrets.toml, or "
            "unset the variable."
        )
    if os.environ.get("EMSPLAN_PASSWORD", "").strip():
        return "password"
    if os.environ.get("EMSPLAN_BEHIND_PROXY") == "1":
        return "proxy"
    if not _is_loopback(address):
        raise EmsplanError(
            f"Listening on {address or 'every address'} would show your studies to anyone who can "
            "reach this computer. Set EMSPLAN_PASSWORD, set up OIDC under [auth] in "
            ".streamlit/secrets.toml, or start emsplan with --behind-proxy if your own proxy "
            "signs people in."
        )
    return None


def admit() -> None:
    """Stop the page here, unless the visitor may use it."""
    # Streamlit takes no address for every address. A page run without a server has no request.
    address = st.get_option("server.address") or ("" if st.context.headers else "localhost")
    try:
        guard = guard_for(address)
    except EmsplanError as refusal:
        st.error(plain(str(refusal)), title="This server is not set up safely")
        st.stop()
    if guard == "oidc":
        _admit_by_oidc()
    elif guard == "password":
        _admit_by_password()


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address.lower() == "localhost"


def _admit_by_oidc() -> None:
    if not st.user.get("is_logged_in"):
        st.title("Sign in", anchor=False)
        st.button("Sign in with your work account", type="primary", on_click=st.login)
        st.stop()
    listed = os.environ.get("EMSPLAN_USERS", "")
    email = str(st.user.get("email") or "").lower()
    doubted = str(st.user.get("email_verified")).lower() == "false"
    if listed and (doubted or email not in listed.lower().replace(",", " ").split()):
        st.error(f"{plain(email) or 'This account'} has no access. Ask whoever runs emsplan.")
        st.button("Sign out", on_click=st.logout)
        st.stop()


def _admit_by_password() -> None:
    name = f"emsplan-{st.get_option('server.port')}"  # a host's ports share their cookies
    if ticket := st.session_state.get("ticket"):
        keep = st.components.v2.component("cookie", js=_SET_COOKIE)
        with st.sidebar:
            keep(key="cookie", data=f"{name}={ticket}; Path=/; SameSite=Strict")
    else:
        ticket = st.context.cookies.get(name, "")
    if _signer.validate(ticket, max_age=_SIGNED_IN_SECONDS):
        return
    st.title("Sign in", anchor=False)
    with st.form("sign in", clear_on_submit=True, border=False, width=320):
        st.text_input("Password", type="password", key="password", autocomplete="current-password")
        st.form_submit_button("Sign in", type="primary", on_click=_try_password)
    if refusal := st.session_state.pop("not signed in", None):
        st.error(refusal, width=320)
    st.stop()


def _try_password() -> None:
    try:
        _doorkeeper.check(st.session_state["password"], os.environ["EMSPLAN_PASSWORD"])
    except EmsplanError as refusal:
        st.session_state["not signed in"] = str(refusal)
    else:
        st.session_state["ticket"] = _signer.sign(secrets.token_hex(8)).decode()
