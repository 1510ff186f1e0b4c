"""Running a command in a process of its own.

`pack` can then be stopped at any moment, and a server's signals and memory map stay out of the
application.
"""

import os
import re
import subprocess
import sys
import weakref
from collections.abc import Collection, Mapping
from pathlib import Path

from ._errors import Error, LocalError, UsageError, VerificationError

# It ends when its stdin does, and so with its parent, however that ends.
_PROGRAM = """
import os, signal, sys, threading
sys.path.append(sys.argv[1])
from abpir._commands import run
watch = lambda: (os.read(0, 1), os.kill(os.getpid(), signal.SIGTERM))
threading.Thread(target=watch, daemon=True).start()
run(sys.argv[2], sys.argv[3:])
"""

_ERROR_OF_EXIT_CODE = {2: UsageError, 4: VerificationError}

_STARTED: weakref.WeakSet[subprocess.Popen[str]] = weakref.WeakSet()


def start(command: str, arguments: list[str]) -> subprocess.Popen[str]:
    """Start it with its stdout and stderr in one pipe."""
    # -I keeps out the current folder, where a fetch may have written what a publisher chose.
    python = [sys.executable, "-I", "-S", "-c", _PROGRAM, str(Path(__file__).parent.parent)]
    process = subprocess.Popen(  # noqa: S603
        [*python, command, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={name: value for name, value in os.environ.items() if not name.startswith("ABPIR_")},
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    )
    _STARTED.add(process)
    return process


def _let_go() -> None:
    """Close the copies of their stdin that a fork has made, which would keep them running."""
    for process in _STARTED:
        if process.stdin:
            process.stdin.close()


os.register_at_fork(after_in_child=_let_go)


def flags(options: Mapping[str, object]) -> list[str]:
    """The flag of each option's name: alone for True, once for each value of a list."""
    words = []
    for name, option in options.items():
        for value in option if isinstance(option, list) else [option]:
            if value is True:
                words.append(_flag(name))
            elif value is not None and value is not False:
                text = os.fspath(value) if isinstance(value, os.PathLike) else value
                words.append(f"{_flag(name)}={text}")
    return words


def naming_options(text: str, options: Collection[str]) -> str:
    """A command's `text`, with the options' names in place of their flags."""
    names = {_flag(name): f"`{name}`" for name in options}
    return re.sub(r"(?<![\w\"/.-])--[a-z-]+", lambda flag: names.get(flag[0], flag[0]), text)


def cause_in(output: str, options: Collection[str]) -> str:
    """The error that ends `output`, without the advice on how to type a command."""
    cause = re.split(r"^error: ", output, flags=re.MULTILINE)[-1].partition("\n\n")[0]
    return naming_options(re.sub(r"\n +", "\n", cause.strip()), options)


def error_of(exit_code: int, output: str, options: Collection[str]) -> Error:
    if exit_code < 0:
        return LocalError(f"it was ended by signal {-exit_code}")
    return _ERROR_OF_EXIT_CODE.get(exit_code, LocalError)(cause_in(output, options))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
