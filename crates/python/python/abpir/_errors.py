"""One exception for each kind of error, and the warnings."""

from collections.abc import Sequence


class Error(Exception):
    """Why a call failed. `str` may name what was asked for; `repr` never does.

    `reason` is the precise cause, such as "Proxy" or "HttpStatus(403)". `servers` has the addresses
    of those to blame.
    """

    def __init__(self, message: str, reason: str = "", servers: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.reason = reason
        self.servers = tuple(servers)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(reason={self.reason!r})"


class UsageError(Error, ValueError):
    """The settings, the request or the input are wrong."""


class NotFoundError(Error):
    """The store has no such file. A key that is absent is no error."""


class ExistsError(Error):
    """Something is in the place of a file to be written."""


class UnreachableError(Error):
    """A server or the proxy is down, stalled or refusing."""


class VerificationError(Error):
    """An answer is wrong, the servers disagree, or a store is damaged."""


class LocalError(Error):
    """Something failed on this machine, such as a full disk or a busy port."""


class ServerWarning(UserWarning):
    """The result is right, but a server lied, was missing, or has a newer store."""


class PackWarning(UserWarning):
    """The store is written, but lookups may miss or it may hold more than was meant."""
