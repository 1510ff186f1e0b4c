"""The three commands, for a process that does nothing else."""

import signal
import sys
from typing import NoReturn

from . import _native


def tool() -> NoReturn:
    run("abpir", sys.argv[1:])


def client() -> NoReturn:
    run("abpir-client", sys.argv[1:])


def server() -> NoReturn:
    run("abpir-server", sys.argv[1:])


def run(command: str, arguments: list[str]) -> NoReturn:
    # Python's own handler would note Ctrl-C and wait for the command to end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_command([command, *arguments]))
