"""Signing in and out. Every page checks the visitor first, and `gate` covers all else."""

import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.ui.server.gate import install_gate
from emsplan.ui.server.guards import Policy, policy_for
from emsplan.ui.server.passwords import Doorkeeper
from emsplan.ui.widgets.markdown import plain

_OIDC_SECONDS = 30 * 24 * 3600  # the life of Streamlit's cookie, which it checks only on connecting
_RECHECK_SECONDS = 15
_SET_COOKIE = """
export default function ({ data }) {
  document.cookie = data + (location.protocol === "https:" ? "; Secure" : "");
}
"""

_doorkeeper = Doorkeeper()
_ended_logins: set[str] = set()


@dataclass(frozen=True)
class Visitor:
    """The server's address, and a tab's password ticket and OIDC claims, which may be empty."""

    address: str
    ticket: str
    claims: Mapping[str, Any]

    def is_admitted(self) -> bool:
        """Whether the visitor may use the dashboard now. Nobody may if the guard is unusable."""
        try:
            return self.passes(policy_for(self.address))
        except EmsplanError:
            return False

    def passes(self, policy: Policy) -> bool:
        """Whether this guard admits the visitor."""
        if policy.guard == "password":
            return _doorkeeper.accepts(self.ticket, policy.password)
        if policy.guard == "oidc":
            doubted = str(self.claims.get("email_verified")).lower() == "false"
            listed = not policy.users or (self.email in policy.users and not doubted)
            return self.is_logged_in and listed
        return True

    @property
    def email(self) -> str:
        """The account's address in lower case, if it has one."""
        return str(self.claims.get("email") or "").lower()

    @property
    def login(self) -> str | None:
        """Names one OIDC sign-in, which all the tabs of a browser share."""
        return f"{self.claims.get('sub')} {self.claims['iat']}" if "iat" in self.claims else None

    @property
    def is_logged_in(self) -> bool:
        """Whether the provider has signed the visitor in, and that has not ended."""
        issued = self.claims.get("iat")
        expired = isinstance(issued, int | float) and time.time() - issued > _OIDC_SECONDS
        ended = expired or self.login in _ended_logins
        return bool(self.claims.get("is_logged_in")) and not ended


def admit() -> Policy:
    """Stop the page here, unless the visitor may use it. Return the guard that admits them."""
    install_gate(_current_visitor)
    if st.session_state.get("must log out"):
        st.logout()  # not in the click's own run, which a rerun may end before this is sent
        st.title("Signing out", anchor=False)  # the browser now leaves this page
        st.stop()
    visitor = _current_visitor()
    try:
        policy = policy_for(visitor.address)
    except EmsplanError as refusal:
        st.error(plain(str(refusal)), title="This server is not set up safely")
        st.stop()
    if not visitor.passes(policy):
        if policy.guard == "oidc":
            _ask_for_account(visitor)
        else:
            _ask_for_password(policy.password)
        st.stop()
    if ticket := st.session_state.get("ticket"):
        keep = st.components.v2.component("cookie", js=_SET_COOKIE)
        with st.sidebar:
            keep(key="cookie", data=f"{_cookie_name()}={ticket}; Path=/; SameSite=Strict")
    return policy


def planner_of(policy: Policy) -> str:
    """Who is told of the jobs that this visitor starts: the account, or else the browser.

    A server with no guard serves one computer, so all its tabs are the same planner's.
    """
    if policy.guard is None:
        return ""
    if policy.guard == "oidc":
        visitor = _current_visitor()
        return f"account {visitor.claims.get('sub') or visitor.email}"
    name = f"{_cookie_name()}-browser"
    mark = st.session_state.get("planner") or str(st.context.cookies.get(name, ""))
    mark = mark if re.fullmatch(r"[0-9a-f]{32}", mark) else secrets.token_hex(16)
    keep = st.components.v2.component("cookie", js=_SET_COOKIE)
    with st.sidebar:
        keep(key="browser", data=f"{name}={mark}; Path=/; SameSite=Strict; Max-Age={_OIDC_SECONDS}")
    return mark


@st.fragment(run_every=_RECHECK_SECONDS)
def offer_sign_out() -> None:
    """A button. Its timer takes an idle tab through the gate, which clears it once signed out."""
    leave = partial(_sign_out, _current_visitor())
    st.button("Sign out", "sign out", on_click=leave, icon=":material/logout:", type="tertiary")


def _current_visitor() -> Visitor:
    # Streamlit takes no address for every address. A page run without a server has no request.
    address = st.get_option("server.address") or ("" if st.context.headers else "localhost")
    ticket = st.session_state.get("ticket") or st.context.cookies.get(_cookie_name(), "")
    try:
        claims = dict(st.user)
    except (OSError, ValueError):  # st.user reads the secrets, whose fault the guard will name
        claims = {}
    return Visitor(address, ticket, claims)


def _cookie_name() -> str:
    return f"emsplan-{st.get_option('server.port')}"  # a host's ports share their cookies


def _sign_out(visitor: Visitor) -> None:
    """End the sign-in on the server, and drop what the tab holds, such as uploaded calls."""
    _doorkeeper.revoke(visitor.ticket)
    if visitor.login:
        _ended_logins.add(visitor.login)
    st.session_state.clear()
    st.session_state["must log out"] = bool(visitor.claims.get("is_logged_in"))
    st.rerun()


# The gate runs no callback for a visitor who is not admitted, so these two pages use none.


def _ask_for_account(visitor: Visitor) -> None:
    if visitor.is_logged_in:
        account = plain(visitor.email) or "This account"
        st.error(f"{account} has no access. Ask whoever runs emsplan.")
        if st.button("Sign out"):
            _sign_out(visitor)
    else:
        st.title("Sign in", anchor=False)
        if st.button("Sign in with your work account", type="primary"):
            st.login()


def _ask_for_password(password: str) -> None:
    st.title("Sign in", anchor=False)
    with st.form("sign in", clear_on_submit=True, border=False, width=320):
        given = st.text_input(
            "Password", type="password", key="password", autocomplete="current-password"
        )
        submitted = st.form_submit_button("Sign in", type="primary")
    if submitted:
        try:
            _doorkeeper.check(given, password)
        except EmsplanError as refusal:
            st.error(str(refusal), width=320)
        else:
            st.session_state["ticket"] = _doorkeeper.issue(password)
            st.rerun()
