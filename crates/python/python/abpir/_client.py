"""The client, in a form that blocks and one for asyncio."""

from __future__ import annotations

import asyncio
import atexit
import builtins
import copy
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from . import _native
from . import _results as results
from ._checks import PathLike, seconds, several, whole
from ._errors import UsageError
from ._results import Files, Item, Lookup, Report, ServerInfo, Summary, Synced
from ._settings import Server, native_settings, publisher_text

if TYPE_CHECKING:
    from typing_extensions import Self

atexit.register(_native.stop_callbacks)


class _Settings:
    """What both clients share."""

    def __init__(
        self,
        servers: Iterable[str | Server],
        *,
        digest: str | None = None,
        publisher: PathLike | bytes | None = None,
        single_server: bool = False,
        cover: int | None = None,
        collusion: int = 1,
        byzantine: int = 0,
        stragglers: int = 0,
        scheme: str = "auto",
        computational: bool = False,
        addition_only: bool = False,
        ca: PathLike | bytes | None = None,
        cert: PathLike | bytes | None = None,
        key: PathLike | bytes | None = None,
        tls_name: str | None = None,
        insecure_plaintext: bool = False,
        proxy: str | None = None,
        connect_timeout: float | None = None,
        idle_timeout: float | None = None,
        cache: PathLike | None = None,
        on_progress: Callable[[int, int], object] | None = None,
    ) -> None:
        """Check the settings, which mean what the flags of `abpir-client` do. Contact no server.

        Each server must be run by someone else than the others. Times are in seconds. `publisher`
        is the path of a .pub file, or its bytes. `cache` is a folder for catalogs and the newest
        release used. `on_progress` is called on another thread with the bytes decoded so far and in
        all.
        """
        shared = Server(
            "",
            ca=ca,
            cert=cert,
            key=key,
            tls_name=tls_name,
            insecure_plaintext=insecure_plaintext,
            proxy=proxy,
        )
        each = [s if isinstance(s, Server) else Server(s) for s in several("servers", servers)]
        self._addresses = [server.address for server in each]
        self._client: _native.Client | None = _native.Client(
            {
                "servers": [native_settings(server, shared) for server in each],
                "single_server": single_server,
                "digest": digest,
                "publisher": publisher_text(publisher),
                "cover": None if cover is None else whole("cover", cover, 1, sys.maxsize),
                "collusion": whole("collusion", collusion, 1, 255),
                "byzantine": whole("byzantine", byzantine, 0, 255),
                "stragglers": whole("stragglers", stragglers, 0, 255),
                "scheme": scheme,
                "computational": computational,
                "addition_only": addition_only,
                "connect_timeout": seconds("connect_timeout", connect_timeout),
                "idle_timeout": seconds("idle_timeout", idle_timeout),
                "cache": cache,
                "on_progress": on_progress,
            }
        )

    def close(self) -> None:
        """Take no more calls, and close any connections once the calls under way have ended."""
        self._client = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._addresses!r})"

    @property
    def _open(self) -> _native.Client:
        if (client := self._client) is None:
            raise UsageError("the client is closed", "BadRequest")
        return client

    def _on(self, connected: _native.Client) -> Self:
        other = copy.copy(self)
        other._client = connected
        return other


class Client(_Settings):
    """A set of servers and the rules for asking them. Any number of threads may share it."""

    def connect(self) -> Self:
        """Give a client whose calls share open connections, so that a lookup takes one round trip.

        The servers can tell that all these calls come from one client.
        """
        return self._on(self._open.connect().run())

    def get(self, keys: Iterable[str]) -> Lookup:
        """Look up each key, all in one pass. The servers learn how many distinct keys there are."""
        return results.read_lookup(self._open.get(several("keys", keys)).run())

    def estimate_get(self, keys: Iterable[str]) -> Report:
        """Work out what `get` would cost, and send no query."""
        return results.read_estimate(self._open.estimate_get(several("keys", keys)).run())

    def list(self) -> builtins.list[Item]:
        """List the store's files. The catalog is public, so this sends no query."""
        return results.read_listing(self._open.list().run())

    def fetch(
        self,
        *,
        ids: Iterable[int] = (),
        names: Iterable[str] = (),
        paths: Iterable[str] = (),
        reveal_size: bool = False,
        have: PathLike | None = None,
    ) -> Files:
        """Fetch files into memory.

        No character is special in `names`. `paths` may also be folders and globs, which need a
        `cover` or `reveal_size`. With the latter the servers learn about how much is fetched.
        `have` is a folder with some of the store's files. They make the download smaller, and the
        servers learn how much the folder holds.
        """
        return results.read_files(
            self._open.fetch(_files(ids, names, paths, reveal_size, have)).run()
        )

    def save(
        self,
        folder: PathLike,
        *,
        ids: Iterable[int] = (),
        names: Iterable[str] = (),
        paths: Iterable[str] = (),
        reveal_size: bool = False,
        have: PathLike | None = None,
        overwrite: bool = False,
    ) -> Summary:
        """Like `fetch`, but write each file under its name in `folder`, in little memory."""
        files = _files(ids, names, paths, reveal_size, have)
        return results.read_summary(self._open.save(files, os.fspath(folder), overwrite).run())

    def estimate(
        self,
        *,
        ids: Iterable[int] = (),
        names: Iterable[str] = (),
        paths: Iterable[str] = (),
        reveal_size: bool = False,
        have: PathLike | None = None,
    ) -> Summary:
        """Work out what `fetch` would cost, and send no query."""
        files = _files(ids, names, paths, reveal_size, have)
        return results.read_summary(self._open.estimate(files).run())

    def sync(self, folder: PathLike, *, overwrite: bool = False) -> Synced:
        """Fetch whatever `folder` lacks or has wrong. The servers learn how much, and not what.

        It deletes nothing. Without `overwrite`, it writes the missing files and then raises
        ExistsError if any other differs.
        """
        return results.read_synced(self._open.sync(os.fspath(folder), overwrite).run())

    def info(self) -> builtins.list[ServerInfo]:
        """Ask each server who it is and what it holds."""
        return results.read_infos(self._open.info().run())


class AsyncClient(_Settings):
    """`Client` for asyncio. Cancelling a task ends its call."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()

    async def connect(self) -> Self:
        """See `Client.connect`."""
        return self._on(await _run(self._open.connect()))

    async def get(self, keys: Iterable[str]) -> Lookup:
        """See `Client.get`."""
        return results.read_lookup(await _run(self._open.get(several("keys", keys))))

    async def estimate_get(self, keys: Iterable[str]) -> Report:
        """See `Client.estimate_get`."""
        return results.read_estimate(await _run(self._open.estimate_get(several("keys", keys))))

    async def list(self) -> builtins.list[Item]:
        """See `Client.list`."""
        return results.read_listing(await _run(self._open.list()))

    async def fetch(
        self,
        *,
        ids: Iterable[int] = (),
        names: Iterable[str] = (),
        paths: Iterable[str] = (),
        reveal_size: bool = False,
        have: PathLike | None = None,
    ) -> Files:
        """See `Client.fetch`."""
        files = _files(ids, names, paths, reveal_size, have)
        return results.read_files(await _run(self._open.fetch(files)))

    async def save(
        self,
        folder: PathLike,
        *,
        ids: Iterable[int] = (),
        names: Iterable[str] = (),
        paths: Iterable[str] = (),
        reveal_size: bool = False,
        have: PathLike | None = None,
        overwrite: bool = False,
    ) -> Summary:
        """See `Client.save`."""
        call = self._open.save(
            _files(ids, names, paths, reveal_size, have), os.fspath(folder), overwrite
        )
        return results.read_summary(await _run(call))

    async def estimate(
        self,
        *,
        ids: Iterable[int] = (),
        names: Iterable[str] = (),
        paths: Iterable[str] = (),
        reveal_size: bool = False,
        have: PathLike | None = None,
    ) -> Summary:
        """See `Client.estimate`."""
        files = _files(ids, names, paths, reveal_size, have)
        return results.read_summary(await _run(self._open.estimate(files)))

    async def sync(self, folder: PathLike, *, overwrite: bool = False) -> Synced:
        """See `Client.sync`."""
        return results.read_synced(await _run(self._open.sync(os.fspath(folder), overwrite)))

    async def info(self) -> builtins.list[ServerInfo]:
        """See `Client.info`."""
        return results.read_infos(await _run(self._open.info()))


def _files(
    ids: Iterable[int],
    names: Iterable[str],
    paths: Iterable[str],
    reveal_size: bool,
    have: PathLike | None,
) -> dict[str, object]:
    return {
        "ids": [whole("ids", number, 1, sys.maxsize) for number in several("ids", ids)],
        "names": several("names", names),
        "paths": several("paths", paths),
        "reveal_size": reveal_size,
        "have": None if have is None else os.fspath(have),
    }


async def _run(call: _native.Call) -> Any:  # noqa: ANN401
    loop, ended = asyncio.get_running_loop(), asyncio.Event()

    def on_end() -> None:
        with suppress(RuntimeError):  # The loop has closed, so nobody waits.
            loop.call_soon_threadsafe(ended.set)

    call.start(on_end)
    try:
        await ended.wait()
    finally:
        call.cancel()
    return call.result()
