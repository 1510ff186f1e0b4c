"""Stores and servers for the tests, which run against the installed package."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import abpir

PEOPLE = [{"email": f"p{n}@example.org", "name": f"Zoë {n}"} for n in range(3000)]
FILES = {"a.txt": b"first", "docs/b.bin": bytes(range(256)) * 40, "docs/empty": b""}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def serve():
    """Starts replicas that stop with the test, and gives their addresses."""
    with ExitStack() as stack:
        yield lambda store, count=2, **options: [
            stack.enter_context(abpir.serve(store, **options)).address for _ in range(count)
        ]


@pytest.fixture
def people():
    rows = "".join(f"{person['email']},{person['name']}\n" for person in PEOPLE)
    Path("people.csv").write_text("email,name\n" + rows, encoding="utf-8")
    return abpir.pack_records("people.csv", key="email", ignore_case=True, out="people.store")


@pytest.fixture
def files():
    Path("in/docs").mkdir(parents=True)
    for name, content in FILES.items():
        Path("in", name).write_bytes(content)
    return abpir.pack_files("in", out="files.store")


@pytest.fixture
def silent():
    """Two listeners that never reply, and their addresses."""
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        a.settimeout(60)
        yield a, [f"127.0.0.1:{listener.getsockname()[1]}" for listener in (a, b)]


def python(program):
    return subprocess.Popen(
        [sys.executable, "-c", f"import abpir\n{program}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def command(line):
    name, *words = line.split()
    program = Path(sys.executable).with_name(name)
    return subprocess.run([program, *words], capture_output=True, text=True, check=False)


def eventually(has_happened):
    """The deadline only turns a hang into a failure."""
    deadline = time.monotonic() + 60
    while not has_happened():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def wait_for_hang_up(connection):
    connection.settimeout(60)
    while connection.recv(4096):
        pass
