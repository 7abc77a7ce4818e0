"""The server's open conversations: how many, for how long, and one request at a time in each."""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from scain_torch import limits
from scain_torch.errors import ScainError, quoted
from scain_torch.inventory import Inventory
from scain_torch.pool import TrackerPool
from scain_torch.web import bodies
from scain_torch.web.bodies import Body, Refusal
from scain_torch.web.chat import Chat, Ratings, Record


@dataclass
class _Seat:
    chat: Chat
    pool: TrackerPool
    used: float
    lock: threading.Lock = field(default_factory=threading.Lock)


class OpenConversations:
    def __init__(
        self,
        inventory: Inventory,
        make_pool: Callable[[Inventory], TrackerPool],
        *,
        ask_cost: float,
        word: str | None = None,
        record: Record | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.pool, self._make_pool, self._clock = make_pool(inventory), make_pool, clock
        self._word, self._ask_cost, self.record = word, ask_cost, record
        self._seats: dict[str, _Seat] = {}
        self._ended: dict[str, tuple[Ratings, int]] = {}
        self._lock = threading.Lock()
        # A bad word or cost is reported now, and not at the first request.
        self.close(self.open({})["id"])

    def open(self, body: object) -> Body:
        body = bodies.fields(body, "word", "turns", "senses_from", "resumes")
        if not isinstance(turns := body.get("turns", []), list):
            raise ScainError('"turns" must be a list of turns')
        word = bodies.optional_text(body, "word") or self._word
        pool, key = self._pool_of(bodies.optional_text(body, "senses_from")), secrets.token_hex(12)
        with self._lock:
            self._expire()
            if len(self._seats) >= limits.SERVED_CONVERSATIONS:
                cause = f"{limits.SERVED_CONVERSATIONS} conversations are open, which is the most"
                raise Refusal(429, f"{cause}; delete one, or wait for one to expire")
            chat = Chat(key, pool.join(key, word), self._ask_cost, self.record)
            self._seats[key] = _Seat(chat, pool, self._clock())
        try:
            for number, turn in enumerate(turns):
                try:
                    chat.take(turn)
                except ScainError as error:
                    raise Refusal(
                        getattr(error, "status", 400), f"turn {number}: {error}"
                    ) from None
            self._resume(chat, bodies.optional_text(body, "resumes"))
            return chat.summary()
        except Exception:
            self.close(key)
            raise

    @contextmanager
    def using(self, key: str) -> Iterator[Chat]:
        with self._lock:
            seat = self._seat(key)
        with seat.lock:
            yield seat.chat

    def close(self, key: str) -> None:
        with self._lock:
            self._seat(key)
            self._end(key)

    def _end(self, key: str) -> None:
        seat = self._seats.pop(key)
        seat.pool.leave(key)
        if seat.chat.ratings.by_word:
            self._ended[key] = seat.chat.ratings, seat.chat.fingerprint()

    def _resume(self, chat: Chat, key: str | None) -> None:
        """Ratings go on in their old lines, but never with other turns, which would lose those."""
        with self._lock:
            if key in self._ended and self._ended[key][1] == chat.fingerprint():
                chat.ratings, _ = self._ended.pop(key)

    def _pool_of(self, key: str | None) -> TrackerPool:
        """A pool has one inventory, so senses that were named in a conversation need another."""
        if key is None:
            return self.pool
        with self._lock:
            seat = self._seat(key)
        inventory = seat.chat.tracker.inventory
        return seat.pool if inventory is seat.pool.inventory else self._make_pool(inventory)

    def _seat(self, key: str) -> _Seat:
        self._expire()
        if (seat := self._seats.get(key)) is None:
            idle = f"idle for {limits.SERVED_IDLE_SECONDS // 60} minutes"
            raise Refusal(
                404, f"conversation {quoted(key)} is unknown, or was {idle}; start another"
            )
        seat.used = self._clock()
        return seat

    def _expire(self) -> None:
        oldest = self._clock() - limits.SERVED_IDLE_SECONDS
        for key in [key for key, seat in self._seats.items() if seat.used < oldest]:
            self._end(key)
