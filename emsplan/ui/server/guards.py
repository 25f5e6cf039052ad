"""Which guard keeps strangers out. `emsplan` asks at the start, and every page asks again."""

import ipaddress
import os
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Literal

from emsplan.errors import EmsplanError
from emsplan.ui.server.secrets_check import has_oidc

Guard = Literal["oidc", "password", "proxy"]


@dataclass(frozen=True)
class Policy:
    """A guard with its settings. With OIDC, no `users` means every account."""

    guard: Guard | None
    password: str = field(default="", repr=False)
    users: frozenset[str] = frozenset()

    @property
    def strength(self) -> int:
        """The place in `_STRENGTHS`."""
        return (None, "proxy", "password", "oidc").index(self.guard) + bool(self.users)


_STRENGTHS = ("no guard", "a proxy", "a password", "OIDC", "OIDC with EMSPLAN_USERS")

# Streamlit reloads its secrets and settings while it runs, so the server remembers both of these.
_strengths_seen: set[int] = set()
_addresses_seen: set[str] = set()


def policy_for(address: str) -> Policy:
    """The guard of a server at `address`. Only loopback may do without.

    It refuses a guard that is unusable, or weaker than one that this process has had.
    """
    _addresses_seen.add(address)
    policy = _configured()
    _strengths_seen.add(policy.strength)
    if policy.strength < (strongest := max(_strengths_seen)):
        raise EmsplanError(
            f"This server was guarded by {_STRENGTHS[strongest]}, and that setting is gone. Put it "
            "back, or restart emsplan to run without it."
        )
    exposed = [each for each in list(_addresses_seen) if not _is_loopback(each)]
    if exposed and not policy.guard:
        raise EmsplanError(
            f"Listening on {exposed[0] or 'every address'} would show your studies to anyone who "
            "can reach this computer. Set EMSPLAN_PASSWORD, set up OIDC under [auth] in "
            ".streamlit/secrets.toml, or start emsplan with --behind-proxy if your own proxy "
            "signs people in."
        )
    return policy


def _configured() -> Policy:
    oidc = has_oidc()  # first, as the secrets can set the variables
    listed, password = (os.environ.get(f"EMSPLAN_{name}", "") for name in ("USERS", "PASSWORD"))
    if oidc:
        if not find_spec("authlib"):
            raise EmsplanError("Signing in by OIDC needs a package: pip install 'emsplan[oidc]'.")
        users = frozenset(listed.lower().replace(",", " ").split())
        if listed and not users:
            raise EmsplanError("EMSPLAN_USERS lists nobody. Add e-mail addresses, or unset it.")
        return Policy("oidc", users=users)
    if listed:
        raise EmsplanError(
            "EMSPLAN_USERS needs OIDC. Add an [auth] section to .streamlit/secrets.toml, or "
            "unset the variable."
        )
    if password.isspace():
        raise EmsplanError("EMSPLAN_PASSWORD is blank. Give it a long phrase, or unset it.")
    if password:
        return Policy("password", password)
    return Policy("proxy" if os.environ.get("EMSPLAN_BEHIND_PROXY") == "1" else None)


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address.lower() == "localhost"
