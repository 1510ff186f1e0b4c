"""How a client reaches and trusts one server."""

from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

from ._checks import PathLike
from ._errors import UsageError

_KEY_LINES = ("abpir-public-key ", "abpir-secret-key ")


@dataclass(frozen=True)
class Server:
    """A server with settings of its own. For those that it lacks it takes the client's.

    `ca`, `cert` and `key` are each the path of a PEM file, or its bytes.
    """

    address: str
    _: KW_ONLY
    ca: PathLike | bytes | None = field(default=None, repr=False)
    cert: PathLike | bytes | None = field(default=None, repr=False)
    key: PathLike | bytes | None = field(default=None, repr=False)
    tls_name: str | None = None
    insecure_plaintext: bool | None = None
    proxy: str | None = field(default=None, repr=False)


def native_settings(server: Server, shared: Server) -> dict[str, object]:
    """What the native client takes for `server`, with the gaps filled from `shared`."""
    merged = vars(shared) | {name: own for name, own in vars(server).items() if own is not None}
    ca, cert, key = (_read(name, merged[name]) for name in ("ca", "cert", "key"))
    if (cert is None) != (key is None):
        raise UsageError("a client certificate needs both `cert` and `key`", "BadSetting")
    return merged | {"ca": ca, "identity": None if cert is None else (cert, key)}


def publisher_text(source: PathLike | bytes | None) -> str | None:
    """What the .pub file holds."""
    content = _read("publisher", source)
    return None if content is None else content.decode(errors="replace")


def _read(name: str, source: PathLike | bytes | None) -> bytes | None:
    if source is None or isinstance(source, bytes):
        return source
    # Such text may be a key, which an error about a path would show.
    if "-----BEGIN" in str(source) or str(source).startswith(_KEY_LINES):
        raise UsageError(f"`{name}` takes PEM or a key as bytes; text is a path", "BadSetting")
    try:
        return Path(source).read_bytes()
    except OSError as cause:
        raise UsageError(f"cannot read `{name}`: {cause}", "BadSetting") from cause
