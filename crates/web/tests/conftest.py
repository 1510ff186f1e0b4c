"""Real servers, a built page and Chromium. ABPIR_PAGE names the folder that build.sh has filled."""

import json
import os
import shutil
import subprocess
import threading
import time
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from browser import Browser
from front import Front

REPO = Path(__file__).parents[3]
PEOPLE = [{"email": f"p{n}@example.org", "name": f"Zoë {n}"} for n in range(3000)]
MARKUP = "<img src=x onerror=\"document.title='run'\">"
FILES = {
    MARKUP + ".html": b"<script>document.title = 'run'</script>",
    "docs/b.bin": bytes(range(256)) * 12000,
    "docs/empty": b"",
    "notes.txt": "Grüße\n".encode(),
    "z\u202egnp.exe": b"MZ",
}


class Static(SimpleHTTPRequestHandler):
    def end_headers(self):
        self.send_header("cache-control", "no-store")
        super().end_headers()

    def log_message(self, *_):
        self.server.asked.append(self.path)


class World:
    """A folder, a copy of the page that is served from it, and the servers that a test starts."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.processes = folder, stack, {}
        shutil.copytree(os.environ["ABPIR_PAGE"], folder / "page")
        (folder / "page/blank.html").write_text('<link rel="icon" href="data:,">')
        self.site = self.listen(partial(Static, directory=folder / "page"))
        self.site.asked = []
        self.origin = f"http://127.0.0.1:{self.site.server_port}"

    def listen(self, handler):
        server = self.stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        self.stack.callback(server.shutdown)
        return server

    def tool(self, line):
        subprocess.run(["abpir", *line.split()], cwd=self.folder, check=True, capture_output=True)

    def people(self):
        rows = [f"{person['email']},{person['name']}" for person in PEOPLE]
        quoted = MARKUP.replace('"', '""')
        lines = ["email,name", *rows, f'"{quoted}","{quoted}"']
        (self.folder / "people.csv").write_text("\n".join(lines), encoding="utf-8")
        self.tool("pack --records people.csv --key email --ignore-case --out people.store")
        return "people.store"

    def files(self):
        (self.folder / "in/docs").mkdir(parents=True)
        for name, content in FILES.items():
            (self.folder / "in" / name).write_bytes(content)
        self.tool("pack in --out files.store")
        return "files.store"

    def serve(self, store, flags=None):
        """A server for the page, unless the flags say otherwise."""
        flags = f"--allow-origin {self.origin}" if flags is None else flags
        return self.start(f"--store {store} {flags}")

    def follower(self, site, data):
        address = self.start(f"--follow {site} --publisher list.pub --data {data} --allow-origin *")
        health = ["abpir-client", "health", "--servers", address]
        eventually(lambda: subprocess.run(health, capture_output=True).returncode == 0)
        return address

    def start(self, flags):
        line = f"abpir-server --listen 127.0.0.1:0 --log-format json {flags}"
        process = subprocess.Popen(line.split(), cwd=self.folder, stderr=subprocess.PIPE)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        event = next(e for e in map(json.loads, process.stderr) if e["message"] == "listening")
        address = f"{'https' if event['tls'] else 'http'}://{event['address']}"
        self.processes[address] = process
        return address

    def replicas(self, store, count=2):
        return [self.serve(store) for _ in range(count)]

    def liar(self, store):
        """A server whose messages differ from what its digest vouches for."""
        data = bytearray((self.folder / store).read_bytes())
        end = 4096 + int.from_bytes(data[40:48], "little")
        data[4096:end] = os.urandom(end - 4096)
        (self.folder / "damaged.store").write_bytes(data)
        return self.serve("damaged.store", f"--allow-origin {self.origin} --skip-verify")

    def stop(self, address):
        self.processes[address].kill()
        self.processes[address].wait()

    def front(self, upstream):
        front = Front(upstream)
        front.address = f"http://127.0.0.1:{self.listen(front.handler()).server_port}"
        self.stack.callback(front.released.set)
        return front

    def settings(self, servers, **options):
        (self.folder / "page/settings.json").write_text(json.dumps({"servers": servers, **options}))


@pytest.fixture
def world(tmp_path):
    with ExitStack() as stack:
        yield World(tmp_path, stack)


@pytest.fixture(scope="session")
def chromium():
    with Browser() as browser:
        yield browser


@pytest.fixture
def browser(chromium, world):
    """It is on an empty page of the world's origin."""
    chromium.driver.get(f"{world.origin}/blank.html")
    return chromium


def eventually(has_happened):
    """The deadline only turns a hang into a failure."""
    deadline = time.monotonic() + 60
    while not (result := has_happened()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result
