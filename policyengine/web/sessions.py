"""Who is signed in, and who has tried too often. Both are held in memory, so a restart signs everyone out."""

import hmac
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass

Clock = Callable[[], float]

IDLE_SECONDS = 60 * 60
LONGEST_SECONDS = 12 * 60 * 60
THROTTLE_SECONDS = 15 * 60
TRIES_FOR_A_NAME = 5
TRIES_FOR_AN_ADDRESS = 30


@dataclass
class Session:
    name: str
    password_hash: str
    """As at signing in, so that a new password ends the session."""
    began: float
    last_seen: float
    message: tuple[str, str] | None = None
    """Its text and its tone, for the next page to show."""


class Sessions:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._open: dict[str, Session] = {}
        self._secret = secrets.token_bytes(32)
        self._link: str | None = None
        #: Where the one-time link leads: the page that was last asked for without a session.
        self.link_leads_to: str | None = None

    def begin(self, name: str, password_hash: str = "") -> str:
        """Returns the cookie."""
        cookie, now = secrets.token_urlsafe(32), self._clock()
        with self._lock:
            self._open = {key: session for key, session in self._open.items() if self._is_live(session)}
            self._open[cookie] = Session(name, password_hash, now, now)
        return cookie

    def resume(self, cookie: str) -> Session | None:
        session = self._open.get(cookie)
        if session is None or not self._is_live(session):
            return None
        session.last_seen = self._clock()
        return session

    def end(self, cookie: str) -> None:
        with self._lock:
            self._open.pop(cookie, None)

    def form_token(self, cookie: str) -> str:
        """What a form must carry. Another site can neither read it nor work it out."""
        return hmac.new(self._secret, cookie.encode(errors="replace"), "sha256").hexdigest()

    def new_link(self) -> str | None:
        """The secret of a one-time link, or None while the last one is unused."""
        with self._lock:
            if self._link:
                return None
            self._link = secrets.token_urlsafe(32)
            return self._link

    def use_link(self, secret: str) -> bool:
        with self._lock:
            if is_right := bool(self._link and is_same(self._link, secret)):
                self._link = None
            return is_right

    def _is_live(self, session: Session) -> bool:
        now = self._clock()
        return now - session.last_seen < IDLE_SECONDS and now - session.began < LONGEST_SECONDS


@dataclass(frozen=True)
class _Try:
    at: float
    name: str
    address: str
    password_hash: str


class Throttle:
    """A try is counted before its password is looked at, so that many at once gain nothing."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._tries: list[_Try] = []

    def allows(self, name: str, address: str, password_hash: str) -> bool:
        """Count a try, and return whether it may go on. Tries at a password that has since been replaced lapse."""
        with self._lock:
            now = self._clock()
            self._tries = [
                tried
                for tried in self._tries
                if now - tried.at < THROTTLE_SECONDS and (tried.name != name or tried.password_hash == password_hash)
            ]
            if sum(tried.name == name for tried in self._tries) >= TRIES_FOR_A_NAME:
                return False
            if sum(tried.address == address for tried in self._tries) >= TRIES_FOR_AN_ADDRESS:
                return False
            self._tries.append(_Try(now, name, address, password_hash))
            return True

    def forgive(self, name: str) -> None:
        with self._lock:
            self._tries = [tried for tried in self._tries if tried.name != name]


def is_same(first: str, second: str) -> bool:
    return hmac.compare_digest(first.encode(errors="replace"), second.encode(errors="replace"))
