"""Packing stores. The options mean what the flags of `abpir pack` do."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from . import _child
from ._checks import PathLike, several
from ._errors import PackWarning


@dataclass(frozen=True, kw_only=True)
class Packed:
    """A store that has been written."""

    path: Path
    digest: str
    account: str
    """What became of every line or file, and what a lookup will cost. Read it once."""

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def pack_records(
    records: PathLike | Iterable[PathLike],
    *,
    out: PathLike,
    key: str | int | Iterable[str | int] = (),
    ignore_case: bool = False,
    duplicates: Literal["error", "first", "last", "all"] = "error",
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_line: int | None = None,
    no_header: bool = False,
    columns: Iterable[str] = (),
    comment: str | None = None,
    no_comments: bool = False,
    within: str | None = None,
    max_record_size: int | str | None = None,
    bucket_size: int | str | None = None,
) -> Packed:
    """Pack lists, hosts files, CSV or JSON into the store `out`. A list needs no `key`."""
    paths = [records] if isinstance(records, str | os.PathLike) else records
    return _pack(
        [],
        out,
        # To the command, - is stdin.
        records=["./-" if os.fspath(path) == "-" else path for path in paths],
        key=[key] if isinstance(key, str | int) else list(key),
        ignore_case=ignore_case,
        duplicates=duplicates,
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        header_line=header_line,
        no_header=no_header,
        columns=several("columns", columns),
        comment=comment,
        no_comments=no_comments,
        within=within,
        max_record_size=max_record_size,
        bucket_size=bucket_size,
    )


def pack_files(
    folder: PathLike,
    *,
    out: PathLike,
    message_size: int | str | None = None,
    exclude: Iterable[str] = (),
    follow_links: bool = False,
) -> Packed:
    """Pack the files in `folder` into the store `out`."""
    return _pack(
        ["--", os.fspath(folder)],
        out,
        message_size=message_size,
        exclude=several("exclude", exclude),
        follow_links=follow_links,
    )


def _pack(last_words: list[str], out: PathLike, **options: object) -> Packed:
    words = ["pack", *_child.flags({"out": out, **options}), *last_words]
    with _child.start("abpir", words) as process:
        output = "".join(process.stdout or ())
        if exit_code := process.wait():
            raise _child.error_of(exit_code, output, options)

    lines = _child.naming_options(output, options).split("\n")
    for line in lines:
        if line.startswith(("warning: ", "note: ", "skipped ")):
            warnings.warn(line.removeprefix("warning: "), PackWarning, stacklevel=3)
    digest = next(line for line in reversed(lines) if line.startswith("digest "))
    return Packed(path=Path(out), digest=digest.removeprefix("digest "), account="\n".join(lines))
