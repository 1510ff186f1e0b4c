"""What a client gives back, and how that is read from the native client's JSON."""

import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ._errors import ServerWarning

Record: TypeAlias = dict[str, Any]
"""Each column with its text, or the JSON object as it was packed."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a call cost, or would cost. It holds nothing that the servers do not know."""

    scheme: str
    digest: str
    demand: int
    message_size: int
    upload_bytes: int
    download_bytes: int
    catalog_bytes: int
    outdated: bool
    """Whether some server has a newer store that not all hold yet."""
    liars: list[str]
    problems: list[str]
    """What was wrong with each server that the call did without."""
    release: int | None = None
    """The version of the store's signed release, if the client has a `publisher`."""
    held: int = 0
    """How many messages the client showed itself to hold."""


@dataclass(frozen=True, kw_only=True)
class Item:
    """One file. Its name is the publisher's text: escape it for a terminal or a page."""

    id: int
    name: str
    size: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The files that a call picked, and its cost."""

    items: list[Item]
    report: Report
    alike: int | None
    """Under `reveal_size`, how many files look like the largest of these to the servers."""


@dataclass(frozen=True, kw_only=True)
class Synced:
    """The files that `sync` wrote. The report is None if it needed no query."""

    digest: str
    written: list[Item]
    report: Report | None


@dataclass(frozen=True, kw_only=True)
class StoreInfo:
    """One store of a server. `key` is None for files, and `columns` for JSON objects too."""

    digest: str
    entries: int
    messages: int
    message_size: int
    key: str | None
    columns: list[str] | None
    ignores_case: bool
    has_duplicates: bool


@dataclass(frozen=True, kw_only=True)
class ServerInfo:
    """What one server says of itself. Its stores come newest first."""

    replica_id: str
    version: str | None
    key_exchange: str | None
    stores: list[StoreInfo]


class Lookup(list[Record | None]):
    """For each key in the order asked, its first record, or None if it is absent."""

    all_records: list[list[Record]]
    """For each key, all its records. Only a store packed with duplicates="all" has several."""
    report: Report


class Files(dict[str, bytes]):
    """Each file's name with its bytes, in order of id."""

    report: Report
    alike: int | None
    """As in `Summary`."""


def read_lookup(text: str) -> Lookup:
    found = json.loads(text)
    lookup = Lookup(records[0] if records else None for records in found["records"])
    lookup.all_records, lookup.report = found["records"], Report(**found["report"])
    _warn(lookup.report.problems, outdated=lookup.report.outdated)
    return lookup


def read_estimate(text: str) -> Report:
    return Report(**json.loads(text)["report"])


def read_summary(text: str) -> Summary:
    summary = _summary(text)
    _warn(summary.report.problems, outdated=summary.report.outdated)
    return summary


def read_files(fetched: tuple[str, list[bytes]]) -> Files:
    summary = _summary(fetched[0])
    files = Files(zip((item.name for item in summary.items), fetched[1], strict=True))
    files.report, files.alike = summary.report, summary.alike
    _warn(files.report.problems, outdated=files.report.outdated)
    return files


def read_listing(text: str) -> list[Item]:
    listing = json.loads(text)
    _warn(listing["problems"], outdated=listing["outdated"])
    return [Item(**item) for item in listing["items"]]


def read_synced(text: str) -> Synced:
    synced = json.loads(text)
    _warn(synced["problems"], outdated=synced["outdated"])
    report = None if synced["report"] is None else Report(**synced["report"])
    written = [Item(**item) for item in synced["written"]]
    return Synced(digest=synced["digest"], written=written, report=report)


def read_infos(text: str) -> list[ServerInfo]:
    return [
        ServerInfo(**info | {"stores": [StoreInfo(**store) for store in info["stores"]]})
        for info in json.loads(text)
    ]


def _summary(text: str) -> Summary:
    summary = json.loads(text)
    items = [Item(**item) for item in summary["items"]]
    return Summary(items=items, report=Report(**summary["report"]), alike=summary["alike"])


def _warn(problems: Iterable[str], *, outdated: bool) -> None:
    """Warn on behalf of whoever called the client's method."""
    newer = ["some servers hold a newer store than the one that was read"] if outdated else []
    for text in [*problems, *newer]:
        warnings.warn(text, ServerWarning, stacklevel=4)
