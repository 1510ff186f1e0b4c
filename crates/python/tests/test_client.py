"""Lookups and fetches against real servers."""

import json
import pickle
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import FILES, PEOPLE, command, eventually

import abpir


def test_get_gives_a_record_or_none_for_each_key(serve, people):
    client = abpir.Client(serve(people), digest=people.digest)
    found = client.get(key for key in ["P7@example.org", "nobody", "p7@example.org"])
    assert found == [PEOPLE[7], None, PEOPLE[7]]
    assert found.all_records == [[PEOPLE[7]], [], [PEOPLE[7]]]
    assert (found.report.digest, found.report.demand) == (people.digest, 3)
    assert client.estimate_get(["a", "b", "c"]).download_bytes == found.report.download_bytes
    assert client.info()[1].stores[0].columns == ["email", "name"]


def test_json_keeps_its_types_and_every_record_of_a_key(serve):
    Path("feed").write_text('{"id":1,"n":123456789012345678901234567890}\n{"id":1,"n":[null]}\n')
    store = abpir.pack_records("feed", key="id", duplicates="all", out="store")
    found = abpir.Client(serve(store)).get(["1"])
    assert found == [{"id": 1, "n": 123456789012345678901234567890}]
    assert found.all_records[0][1] == {"id": 1, "n": [None]}


def test_files_are_listed_fetched_and_saved(serve, files):
    progress = []
    client = abpir.Client(serve(files), cover=3, on_progress=lambda *now: progress.append(now))
    assert client.list()[1] == abpir.Item(id=2, name="docs/b.bin", size=10240)
    assert client.fetch(ids=[1], paths=["docs/"]) == FILES
    assert progress[-1][0] == progress[-1][1] > 0
    assert [item.id for item in client.estimate(names=["docs/empty"]).items] == [3]

    revealing = abpir.Client(serve(files))
    assert revealing.fetch(ids=[1]).alike is None
    assert revealing.fetch(ids=[1], reveal_size=True).alike == len(FILES)

    client.save(Path("out"), names=["docs/b.bin"])
    assert Path("out/docs/b.bin").read_bytes() == FILES["docs/b.bin"]
    with pytest.raises(abpir.ExistsError, match="`overwrite`"):
        client.save("out", names=["docs/b.bin"])
    client.save("out", names=["docs/b.bin"], overwrite=True)


def test_one_string_is_not_taken_for_its_characters(serve, people):
    client = abpir.Client(serve(people))
    for mistake in [
        lambda: client.get("p7@example.org"),
        lambda: client.get([7]),
        lambda: client.fetch(names="a.txt"),
        lambda: client.fetch(ids=b"37"),
        lambda: abpir.Client("127.0.0.1:1,127.0.0.1:2"),
    ]:
        with pytest.raises(TypeError):
            mistake()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheme": "fast"}, "compact"),
        ({"digest": "abc"}, "64 hex"),
        ({"collusion": 2}, "3 servers"),
        ({"collusion": -1}, "`collusion`"),
        ({"cover": 0}, "`cover`"),
        ({"idle_timeout": float("nan")}, "`idle_timeout`"),
        ({"ca": "missing.pem"}, "cannot read `ca`"),
        ({"cert": b"x"}, "both `cert` and `key`"),
        ({"key": "-----BEGIN PRIVATE KEY-----"}, "as bytes"),
        ({"proxy": "socks4://127.0.0.1:1"}, "`proxy`"),
        ({"proxy": "socks5://127.0.0.1:1"}, "refusing plaintext"),
    ],
)
def test_a_wrong_setting_is_named(options, cause):
    with pytest.raises(abpir.UsageError, match=cause):
        abpir.Client(["127.0.0.1:1", "127.0.0.1:2"], **options)


def test_each_kind_of_error_has_its_class(serve, files):
    servers = serve(files)
    with pytest.raises(abpir.NotFoundError, match="secret") as missing:
        abpir.Client(servers).fetch(names=["secret"])
    assert repr(missing.value) == "NotFoundError(reason='NoSuchFile')"
    with pytest.raises(abpir.UsageError):
        abpir.Client(servers, idle_timeout=float("inf")).get(["a"])
    with pytest.raises(abpir.VerificationError):
        abpir.Client(servers, digest="0" * 64).list()
    with pytest.raises(abpir.LocalError):
        abpir.Client(servers).save("/proc/none", ids=[1])
    with pytest.raises(abpir.UnreachableError) as down:
        abpir.Client([servers[0], "127.0.0.1:1"]).list()
    copy = pickle.loads(pickle.dumps(down.value))
    assert (copy.reason, copy.servers, str(copy)) == ("Connect", ("127.0.0.1:1",), str(down.value))


def test_a_liar_fails_the_lookup_or_is_named(serve, people):
    damaged = bytearray(people.path.read_bytes())
    damaged[4096:60000] = bytes((n * n // 7) % 251 for n in range(4096, 60000))
    Path("damaged").write_bytes(damaged)
    [liar], honest = serve("damaged", 1, skip_verify=True), serve(people, 3)
    keys = [person["email"] for person in PEOPLE[:8]]

    with pytest.raises(abpir.VerificationError):
        abpir.Client([liar, honest[0]]).get(keys)
    with pytest.warns(abpir.ServerWarning, match=liar) as warned:
        found = abpir.Client([liar, *honest], byzantine=1).get(keys)
    assert found == PEOPLE[:8]
    assert warned[0].filename == __file__


def test_tls_for_all_servers_and_for_each(people):
    assert command("abpir certs --out tls --servers 2").returncode == 0
    a, b = (
        abpir.serve(
            people,
            tls_cert=f"tls/server-{n}.pem",
            tls_key=f"tls/server-{n}.key",
            tls_client_ca="tls/ca.pem",
        )
        for n in (1, 2)
    )
    with a, b:
        identity = {"cert": "tls/client.pem", "key": Path("tls/client.key").read_bytes()}
        servers = [abpir.Server(a.address, **identity), b.address]
        with pytest.raises(abpir.UnreachableError, match="`cert` and `key`") as refused:
            abpir.Client(servers, ca="tls/ca.pem").get(["a"])
        assert refused.value.servers == (b.address,)
        assert abpir.Client(servers, ca="tls/ca.pem", **identity).get(["a"]) == [None]
        assert "PRIVATE" not in repr(servers)


def test_threads_share_open_connections_until_the_client_is_closed(serve, people):
    with abpir.serve(people, metrics_listen="127.0.0.1:0") as watched:

        def has_connections(count):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://{watched.metrics_address}/metrics") as page:
                return f"abpir_connections {count}\n" in page.read().decode()

        client = abpir.Client([watched.address, *serve(people, 1)])
        with client.connect() as connected, ThreadPoolExecutor(16) as threads:
            found = threads.map(lambda person: connected.get([person["email"]])[0], PEOPLE[:200])
            assert list(found) == PEOPLE[:200]
            assert has_connections(1)
        eventually(lambda: has_connections(0))
        with pytest.raises(abpir.UsageError, match="closed"):
            connected.get(["a"])
        assert client.get(["a"]) == [None]


def test_a_publisher_s_key_admits_its_releases_and_no_other_store(people, serve):
    for line in ["keygen --out list", "publish people.store --key list.key --to site"]:
        assert command(f"abpir {line}").returncode == 0
    by_hand = serve("people.store")
    with pytest.raises(abpir.VerificationError, match="no signature") as refusal:
        abpir.Client(by_hand, publisher="list.pub").get(["a"])
    assert refusal.value.reason == "NotSigned"
    with pytest.raises(abpir.UsageError, match="secret key"):
        abpir.Client(by_hand, publisher="list.key")

    line = "--follow site --publisher list.pub --data data --listen 127.0.0.1:0 --log-format json"
    program = Path(sys.executable).with_name("abpir-server")
    with subprocess.Popen([program, *line.split()], stderr=subprocess.PIPE) as follower:
        try:
            events = {}
            while not {"listening", "serving a release"} <= events.keys():
                event = json.loads(follower.stderr.readline())
                events[event["message"]] = event
            servers = [events["listening"]["address"], by_hand[0]]
            client = abpir.Client(servers, publisher=Path("list.pub").read_bytes(), cache="cache")
            assert client.get([PEOPLE[1]["email"]]).report.release == 1
        finally:
            follower.kill()
