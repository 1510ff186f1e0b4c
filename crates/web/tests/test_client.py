"""The JavaScript client, against honest servers."""

import hashlib
import re
import signal
import socket
import subprocess

import pytest
from conftest import FILES, PEOPLE, REPO, eventually


@pytest.mark.parametrize("scheme", ["auto", "compact", "xor", "threshold", "forest", "grid", "dpf"])
def test_hits_and_misses_come_in_the_order_asked(browser, world, scheme):
    servers = world.replicas(world.people(), 2 if scheme == "dpf" else 3)
    call = "get(['P9@example.org', 'none', 'p2999@example.org', 'P9@example.org'])"
    lookup = browser.call(call, servers, scheme=scheme)
    assert lookup["records"] == [PEOPLE[9], None, PEOPLE[2999], PEOPLE[9]]
    assert lookup["report"]["demand"] == 3 and scheme in ("auto", lookup["report"]["scheme"])


@pytest.mark.parametrize("scheme", ["auto", "lp", "lp-sampled", "mds", "all"])
def test_files_come_whole(browser, world, scheme):
    fetched = browser.run(
        """const client = await Client.create({ servers, scheme });
        let progress;
        const onProgress = (...bytes) => (progress = bytes);
        const { files } = await client.fetch({ ids: [2], names: ["notes.txt"] }, { onProgress });
        const hashed = files.map(async ({ name, bytes }) =>
          [name, [...new Uint8Array(await crypto.subtle.digest("SHA-256", bytes))]]);
        return [await Promise.all(hashed), progress];""",
        servers=world.replicas(world.files()),
        scheme=scheme,
    )
    files, (done, total) = fetched
    names = ["docs/b.bin", "notes.txt"]
    assert files == [[name, list(hashlib.sha256(FILES[name]).digest())] for name in names]
    assert done == total >= len(FILES["docs/b.bin"])


def test_a_listing_a_folder_and_a_missing_file(browser, world):
    servers = world.replicas(world.files())
    items = browser.call("list()", servers)["items"]
    assert {item["name"]: item["size"] for item in items} == {n: len(b) for n, b in FILES.items()}
    assert browser.call("store()", servers)["kind"] == "files"
    assert "`revealSize`" in browser.call("fetch({ paths: ['docs/'] })", servers)["message"]
    folder = "fetch({ paths: ['docs/'] }).then(({ files }) => files.map((f) => f.bytes.length))"
    assert browser.call(folder, servers, cover=2) == [len(FILES["docs/b.bin"]), 0]
    assert browser.call("fetch({ names: ['none'] })", servers)["kind"] == "not-found"
    assert browser.call("get(['a'])", servers)["reason"] == "WrongKindOfStore"


def test_json_keeps_every_digit_and_every_record(browser, world):
    lines = ['{"k": "a", "n": 12345678901234567890123}', '{"k": "a", "__proto__": {"x": [1]}}']
    (world.folder / "in.jsonl").write_text("\n".join(lines))
    world.tool("pack --records in.jsonl --key k --duplicates all --out store")
    call = "get(['a']).then(({ allRecords }) => allRecords[0].map(Object.entries))"
    assert browser.call(call, world.replicas("store")) == [
        [["k", "a"], ["n", "12345678901234567890123"]],
        [["k", "a"], ["__proto__", '{"x": [1]}']],
    ]


def test_many_calls_at_once_and_a_store_that_changes(browser, world):
    servers = world.replicas(world.people())
    names = browser.run(
        """window.client = await Client.create({ servers });
        const calls = Array.from({ length: 40 }, (_, n) => client.get([`p${n}@example.org`]));
        return (await Promise.all(calls)).map(({ records }) => records[0].name);""",
        servers=servers,
    )
    assert names == [person["name"] for person in PEOPLE[:40]]

    (world.folder / "new.txt").write_text("new.example\n")
    world.tool("pack --records new.txt --out people.store")
    for server in servers:
        world.processes[server].send_signal(signal.SIGHUP)
    call = "return client.get(['new.example']).then(({ records }) => records[0], () => null);"
    assert eventually(lambda: browser.run(call)) == {"key": "new.example"}


def test_a_query_of_more_than_a_chunk_in_plaintext_and_over_tls(browser, world):
    (world.folder / "list.txt").write_text("".join(f"k{n}\n" for n in range(200_000)))
    world.tool("pack --records list.txt --bucket-size 256 --out store")
    world.tool("certs --out certs --servers 1")
    tls = "--tls-cert certs/server-1.pem --tls-key certs/server-1.key"
    servers = [world.serve("store"), world.serve("store", f"--allow-origin * {tls}")]
    call = "get(Array.from({ length: 250 }, (_, n) => `k${n}`))"
    lookup = browser.call(call, servers, scheme="threshold")
    assert lookup["records"] == [{"key": f"k{n}"} for n in range(250)]
    assert lookup["report"]["uploadBytes"] > 2 * (2**20 + 4096)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        ("Client.create()", "`servers`"),
        ("Client.create({ servers: [a] })", "server"),
        ("Client.create({ servers: [a, a + '/'] })", "the same server"),
        ("Client.create({ servers: [a, 'http://example.org'] })", "refusing plaintext"),
        ("Client.create({ servers: [a, 'http://127.0.0.1.example.org'] })", "refusing plaintext"),
        ("Client.create({ servers: [a, 'https://example.org/path'] })", "not an address"),
        ("Client.create({ servers: [a, 'https://user@example.org'] })", "not an address"),
        ("Client.create({ servers: [a, b], colusion: 2 })", 'no option "colusion"'),
        ("Client.create({ servers: [a, b], collusion: 2 })", "servers"),
        ("Client.create({ servers: [a, b], cover: NaN })", "`cover` must be"),
        ("Client.create({ servers: [a, b], cover: 8n })", "`cover` must be"),
        ("Client.create({ servers: [a, b], digest: 'abc' })", "`digest`"),
        ("Client.create({ servers: [a, b], idleTimeout: 0 })", "`idleTimeout` must be"),
        ("client.get('key')", "an array of strings"),
        ("client.get([undefined])", "an array of strings"),
        (r"client.get(['\ud800'])", "well-formed"),
        ("client.get([])", "no key"),
        ("client.get(['a'], { cover: 8 })", 'no option "cover"'),
        ("client.fetch({ ids: [1.5] })", "`ids` must be"),
        ("client.fetch([1])", "an object"),
    ],
)
def test_a_mistake_is_refused_before_any_request(browser, world, call, says):
    fronts = [world.front(None) for _ in range(2)]
    error = browser.run(
        f"const client = await Client.create({{ servers: [a, b] }}); return failure({call});",
        a=fronts[0].address,
        b=fronts[1].address,
    )
    assert error["kind"] == "usage" and says in error["message"]
    assert not fronts[0].requests + fronts[1].requests


def test_the_manual_s_example_prints_what_it_shows(browser, world):
    manual = (REPO / "docs/browser.md").read_text()
    example, printed = re.search(r"```js\n(.*?)```\s+```text\n(.*?)```", manual, re.S).groups()
    (world.folder / "list.txt").write_text("phishing.example\n")
    world.tool("pack --records list.txt --out store")
    for name, address in zip(["one", "two"], world.replicas("store"), strict=True):
        example = example.replace(f"https://pir.{name}.example", address)
    (world.folder / "page/example.js").write_text(example)
    lines = browser.run(
        """const lines = [];
        console.log = (...words) => lines.push(words.join(" "));
        await import("./example.js");
        return lines;"""
    )
    assert lines == printed.splitlines()


def test_the_sample_nginx_passes_grpc_web(browser, world):
    store = world.people()
    behind, direct = world.replicas(store)
    world.tool("certs --out certs --servers 1")
    with socket.create_server(("127.0.0.1", 0)) as free:
        front = f"127.0.0.1:{free.getsockname()[1]}"
    sample = (REPO / "deploy/nginx.conf").read_text().replace("listen 443", f"listen {front}")
    sample = re.sub(r"127.0.0.1:5005[12];", f"{behind.removeprefix('http://')};", sample)
    sample = sample.replace("/etc/abpir/cert.pem", "certs/server-1.pem")
    sample = sample.replace("/etc/abpir/key.pem", "certs/server-1.key")
    kinds = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"]
    temporary = "".join(f"{kind}_temp_path temp;" for kind in kinds)
    (world.folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ {temporary} {sample} }}"
    )
    nginx = subprocess.Popen(["nginx", "-p", world.folder, "-c", "nginx.conf", "-e", "stderr"])
    world.stack.enter_context(nginx)
    world.stack.callback(nginx.kill)
    eventually((world.folder / "pid").exists)
    lookup = browser.call("get(['p7@example.org'])", [f"https://{front}", direct])
    assert lookup["records"] == [PEOPLE[7]]
