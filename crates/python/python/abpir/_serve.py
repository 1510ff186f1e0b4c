"""Serving a store. The options mean what the flags of `abpir-server` do."""

from __future__ import annotations

import json
import logging
import queue
import signal
import threading
from typing import TYPE_CHECKING, Any

from . import _child
from ._checks import PathLike
from ._errors import Error, LocalError, UsageError

if TYPE_CHECKING:
    from typing_extensions import Self

_LOG = logging.getLogger("abpir.server")
_LEVELS = {"ERROR": logging.ERROR, "WARN": logging.WARNING, "INFO": logging.INFO}

# The events of the server's log that somebody waits for.
_LISTENING = "listening"
_METRICS = "serving metrics"
_RELOADED = "serving the reloaded store"
_NOT_RELOADED = "cannot reload; the old store stays"
_NOT_RENEWED = "cannot renew; the old certificate stays"
_AWAITED = {_LISTENING, _METRICS, _RELOADED, _NOT_RELOADED, _NOT_RENEWED}


class Replica:
    """A server in a process of its own, which only `serve` starts. It logs to "abpir.server"."""

    address: str
    metrics_address: str | None = None

    def __init__(self, options: dict[str, object]) -> None:
        self._options = options
        self._process = _child.start("abpir-server", [*_child.flags(options), "--log-format=json"])
        self._events: queue.SimpleQueue[dict[str, Any] | Error] = queue.SimpleQueue()
        self._reloading, self._is_outcome_due = threading.Lock(), False
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()
        try:
            while (event := self._next_event())["message"] != _LISTENING:
                self.metrics_address = event["address"]
        except BaseException:
            self.stop()
            raise
        self.address = event["address"]

    def reload(self) -> None:
        """Load the certificate and the store again. Whichever fails stays as it was."""
        with self._reloading:
            # An outcome that is due to an interrupted call, or to another's signal, is not ours.
            if self._is_outcome_due:
                self._await_outcome()
            while not self._events.empty():
                self._next_event()
            self._is_outcome_due = True
            self._process.send_signal(signal.SIGHUP)
            events = self._await_outcome()
        failures = [f"{event['message']}: {event['error']}" for event in events if "error" in event]
        if failures:
            raise UsageError(_child.naming_options("\n".join(failures), self._options))

    def stop(self) -> None:
        """Let the fetches under way end, for up to `drain_timeout`, and stop."""
        self._process.terminate()
        with self._process:
            self._reader.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def _await_outcome(self) -> list[dict[str, Any]]:
        events = [self._next_event()]
        if events[0]["message"] == _NOT_RENEWED:
            events.append(self._next_event())
        self._is_outcome_due = False
        return events

    def _next_event(self) -> dict[str, Any]:
        event = self._events.get()
        if isinstance(event, Error):
            self._events.put(event)
            raise event
        return event

    def _read_log(self) -> None:
        last_words = ""
        for line in self._process.stdout or ():
            if not line.startswith("{"):
                last_words += line
                continue
            event = json.loads(line)
            _LOG.log(_LEVELS.get(event["level"], logging.DEBUG), "%s", line.rstrip())
            if event["message"] in _AWAITED:
                self._events.put(event)
        if exit_code := self._process.wait():
            self._events.put(_child.error_of(exit_code, last_words, self._options))
        else:
            self._events.put(LocalError("the server has stopped"))


def serve(
    store: PathLike,
    *,
    listen: str = "127.0.0.1:0",
    replica_id: str | None = None,
    keep_previous: bool = False,
    previous_store: PathLike | None = None,
    skip_verify: bool = False,
    drain_timeout: float | None = None,
    tls_cert: PathLike | None = None,
    tls_key: PathLike | None = None,
    tls_client_ca: PathLike | None = None,
    insecure_plaintext: bool = False,
    allow_origin: str | None = None,
    metrics_listen: str | None = None,
    max_query_size: int | str | None = None,
    max_stripe_size: int | str | None = None,
    max_answer_size: int | str | None = None,
    max_work: int | str | None = None,
    max_fetches: int | None = None,
    max_connections: int | None = None,
    max_per_address: int | None = None,
    client_timeout: float | None = None,
    threads: int | None = None,
) -> Replica:
    """Verify `store` and serve it, by default on a free port, until `stop` or this process ends.

    Replicas on one machine are a trial and give no privacy.
    """
    options: dict[str, object] = dict(locals())
    for name, time in [("drain_timeout", drain_timeout), ("client_timeout", client_timeout)]:
        options[name] = None if time is None else f"{time * 1000:.0f}ms"
    return Replica(options)
