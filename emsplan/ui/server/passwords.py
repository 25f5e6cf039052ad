"""Checking the shared password, and the tickets that stand for it in a cookie."""

import hashlib
import hmac
import math
import os
import secrets
import threading
import time
from collections.abc import Callable

from itsdangerous import TimestampSigner

from emsplan.errors import EmsplanError

_SIGNED_IN_SECONDS = 12 * 3600
_FREE_TRIES = 3
_LONGEST_WAIT_SECONDS = 30

_signer = TimestampSigner(secrets.token_bytes(32), digest_method=hashlib.sha256)


class Doorkeeper:
    """Gives tickets for the password. Wrong tries count for the whole server, not by session."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._turn = threading.Lock()
        self._wrong = 0
        self._next_try = clock()
        self._tickets: dict[str, str] = {}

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

    def issue(self, password: str) -> str:
        """A ticket for someone who knows the password. It is random, so it gives nothing away."""
        ticket = _signer.sign(secrets.token_hex(16)).decode()
        self._tickets[ticket] = password
        return ticket

    def accepts(self, ticket: str, password: str) -> bool:
        """Whether a ticket was issued for this password, and is neither expired nor revoked."""
        issued = self._tickets.get(ticket) == password
        return issued and _signer.validate(ticket, max_age=_SIGNED_IN_SECONDS)

    def revoke(self, ticket: str) -> None:
        """End a sign-in, in every tab that shares it."""
        self._tickets.pop(ticket, None)
