"""Look up records and fetch files without telling any server which.

import abpir

client = abpir.Client(["pir.one.example:443", "pir.two.example:443"])
[record] = client.get(["example.org"])
"""

from pkgutil import extend_path

from ._client import AsyncClient, Client
from ._errors import (
    Error,
    ExistsError,
    LocalError,
    NotFoundError,
    PackWarning,
    ServerWarning,
    UnreachableError,
    UsageError,
    VerificationError,
)
from ._native import VERSION as _VERSION
from ._pack import Packed, pack_files, pack_records
from ._plan import Plan, plan
from ._results import Files, Item, Lookup, Record, Report, ServerInfo, StoreInfo, Summary, Synced
from ._serve import Replica, serve
from ._settings import Server

__all__ = [
    "AsyncClient",
    "Client",
    "Error",
    "ExistsError",
    "Files",
    "Item",
    "LocalError",
    "Lookup",
    "NotFoundError",
    "PackWarning",
    "Packed",
    "Plan",
    "Record",
    "Replica",
    "Report",
    "Server",
    "ServerInfo",
    "ServerWarning",
    "StoreInfo",
    "Summary",
    "Synced",
    "UnreachableError",
    "UsageError",
    "VerificationError",
    "pack_files",
    "pack_records",
    "plan",
    "serve",
]

__version__: str = _VERSION

# protoc writes the stubs of the protocol to abpir/v1, which this package must not hide.
__path__ = extend_path(__path__, __name__)
