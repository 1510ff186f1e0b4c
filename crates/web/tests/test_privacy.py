"""The JavaScript client, against servers that watch, lie and stall. The rules are SECURITY.md's."""

import shutil
from itertools import repeat

import pytest
from conftest import PEOPLE

HIT, MISS = "get(['p7@example.org'])", "get(['none'])"


@pytest.fixture
def fronts(world):
    return [world.front(server) for server in world.replicas(world.people())]


def addresses(fronts):
    return [front.address for front in fronts]


def seen(front):
    """All that it has been asked since the last look, but the bits of queries."""
    requests, front.requests = front.requests, []
    return [(r.method, r.headers, len(r.body)) for r in requests if r.method != "OPTIONS"]


def test_requests_carry_no_cookie_and_no_referrer(browser, world, fronts):
    # A cookie goes by the host, so the servers would get this one. Their own are not kept either.
    browser.driver.add_cookie({"name": "visitor", "value": "1"})
    marks = {"set-cookie": "mark=1", "access-control-allow-credentials": "true"}
    marks["link"] = "</lure>; rel=preload; as=fetch; crossorigin=use-credentials"
    for method in ["OPTIONS", "GetInfo"]:
        fronts[0].changes[method] = lambda status, headers, body: (status, headers | marks, body)
    assert browser.call(HIT, addresses(fronts))["records"] == [PEOPLE[7]]
    names = {name for front in fronts for request in front.requests for name in request.headers}
    assert "origin" in names and not names & {"cookie", "referer", "authorization"}
    assert [cookie["name"] for cookie in browser.driver.get_cookies()] == ["visitor"]


def test_rule_2_all_chance_comes_from_crypto(browser, fronts):
    for _ in range(2):
        browser.call(HIT, addresses(fronts), scheme="threshold")
    browser.run("crypto.getRandomValues = (bytes) => bytes.fill(7);")
    for _ in range(2):
        browser.call(HIT, addresses(fronts), scheme="threshold")
    first, second, fixed, fixed_again = fronts[0].queries()
    assert len({first, second, fixed}) == 3 and fixed == fixed_again

    browser.run("crypto.getRandomValues = () => { throw new Error(); };")
    assert browser.call(HIT, addresses(fronts))["kind"] == "local"
    assert len(fronts[0].queries()) == 4


def test_rule_7_hits_misses_and_failed_verifications_look_alike(browser, fronts):
    def flip_last_byte(status, headers, body):
        at = body.rindex(b"grpc-status") - 6
        return status, headers, body[:at] + bytes([body[at] ^ 1]) + body[at + 1 :]

    views, kinds = [], []
    for changes in [{}, {"AnswerWhole": flip_last_byte}]:
        fronts[0].changes = changes
        for call in [HIT, MISS]:
            kinds.append(browser.call(call, addresses(fronts)).get("kind"))
            views.append([seen(front) for front in fronts])
    assert kinds == [None, None, "verification", "verification"]
    assert views == [views[0]] * 4


def test_rule_7_a_missing_file_still_sends_its_queries(browser, world):
    fronts = [world.front(server) for server in world.replicas(world.files())]
    views = []
    for name in ["notes.txt", "none"]:
        browser.call(f"fetch({{ names: ['{name}'] }})", addresses(fronts))
        views.append([seen(front) for front in fronts])
    assert views[0] == views[1] and views[0][1][-1][0] == "AnswerWhole"


def test_rule_4_a_redirect_takes_no_query_to_another_server(browser, fronts):
    location = {"location": f"{fronts[1].address}/abpir.v1.Pir/AnswerWhole"}
    fronts[0].changes["AnswerWhole"] = lambda _, headers, body: (307, headers | location, b"")
    assert "redirects" in browser.call(HIT, addresses(fronts))["message"]
    assert fronts[0].queries()[0] not in fronts[1].queries()


def test_rule_5_two_names_of_one_server_get_no_query(browser, fronts):
    names = [fronts[0].address, fronts[0].address.replace("127.0.0.1", "localhost")]
    assert browser.call(HIT, names)["reason"] == "SameServer"
    assert not fronts[0].queries()


def test_rule_4_a_reply_that_is_cut_off_is_asked_for_again_with_the_same_query(browser, fronts):
    def cut_off_once(status, headers, body):
        fronts[0].changes = {}
        return status, headers, body[:100]

    fronts[0].changes["AnswerWhole"] = cut_off_once
    assert browser.call(HIT, addresses(fronts))["records"] == [PEOPLE[7]]
    first, second = fronts[0].queries()
    assert first == second and len(fronts[1].queries()) == 1


@pytest.mark.parametrize(
    ("frame", "says"), [(b"\0\0\0\0\3\n\1x", "too many bytes"), (b"\0\xff", "over 1 MiB")]
)
def test_an_endless_answer_is_cut_off(browser, fronts, frame, says):
    fronts[0].changes["AnswerWhole"] = lambda code, head, _: (code, head, repeat(frame * 1000))
    error = browser.call(HIT, addresses(fronts))
    assert says in error["message"] and error["servers"] == [fronts[0].address]


def test_a_flood_of_empty_chunks_starves_neither_the_page_nor_the_other_servers(browser, world):
    fronts = [world.front(server) for server in world.replicas(world.people(), 3)]
    fronts[0].changes["AnswerWhole"] = lambda code, head, _: (code, head, repeat(bytes(50_000)))
    lookup = browser.call(HIT, addresses(fronts), stragglers=1, scheme="threshold")
    assert lookup["records"] == [PEOPLE[7]]


def test_rule_8_no_call_acts_while_another_hides_its_work(browser, fronts):
    """The wait in which the first call makes its result lasts until the test ends it."""
    requests = browser.run(
        """const client = await Client.create({ servers });
        const [{ parse }, { setTimeout, fetch }] = [JSON, window];
        const [timers, requests] = [[], []];
        window.fetch = (...words) => (requests.push(words[0]), fetch(...words));
        window.setTimeout = (ring, time) => {
          const timer = { ring, id: setTimeout(ring, time) };
          return timers.push(timer), timer.id;
        };
        const holding = new Promise((resolve) => (JSON.parse = (text) => {
          JSON.parse = parse;
          clearTimeout(timers.at(-1).id);
          resolve(timers.at(-1).ring);
          return parse(text);
        }));
        const first = client.get(["a"]);
        const release = await holding;
        requests.length = 0;
        const second = client.store();
        await new Promise((resolve) => setTimeout(resolve, 200));
        const meanwhile = requests.length;
        release();
        await Promise.all([first, second]);
        return [meanwhile, requests.length];""",
        servers=addresses(fronts),
    )
    assert requests == [0, 2]


def test_a_silent_server_times_out_or_is_left_by_a_signal(browser, fronts):
    fronts[0].changes["AnswerWhole"] = lambda *reply: fronts[0].released.wait() and reply
    assert "`idleTimeout`" in browser.call(HIT, addresses(fronts), idleTimeout=1000)["message"]
    ends = browser.run(
        """const client = await Client.create({ servers, idleTimeout: 600000 });
        const stop = new AbortController();
        const onQuery = () => setTimeout(() => stop.abort("left"));
        const options = { signal: stop.signal, onQuery };
        const calls = Array.from({ length: 9 }, () => failure(client.get(["a"], options)));
        return [await Promise.all(calls), (await client.store()).entries];""",
        servers=addresses(fronts),
    )
    assert ends == [["left"] * 9, len(PEOPLE) + 1]


@pytest.mark.parametrize("messages", [1, 2**16, 2**24, 2**28])
@pytest.mark.parametrize("size", [4096, 2**24, 2**40])
def test_no_shape_of_store_crashes_the_module(browser, fronts, messages, size):
    """Both servers claim a store of this shape, and then refuse the query."""

    def inflate(status, headers, body):
        at = body.index(b"ABPIR") + 16
        shape = messages.to_bytes(8, "little") + size.to_bytes(8, "little")
        return status, headers, body[:at] + shape + body[at + 16 :]

    def keep_catalog(*reply):
        for front in fronts:
            front.changes = {
                "GetInfo": inflate,
                "GetCatalog": lambda *_: reply,
                "AnswerWhole": lambda code, head, _: (code, head | {"grpc-status": "7"}, b""),
            }
        return reply

    fronts[0].changes["GetCatalog"] = keep_catalog
    browser.call("store()", addresses(fronts))
    for cover in [1, 300]:
        error = browser.call(MISS, addresses(fronts), cover=cover)
        assert error["reason"] in ("GrpcStatus(7)", "NoSpace", "NoPlan"), error


def test_rule_12_only_the_publisher_s_newest_release_counts(browser, world):
    world.tool("keygen --out list")
    publisher, servers = (world.folder / "list.pub").read_text(), {}
    for version in [1, 2]:
        (world.folder / "list.txt").write_text(f"key{version}\n")
        world.tool("pack --records list.txt --out store")
        world.tool("publish store --key list.key --to site")
        shutil.copytree(world.folder / "site", world.folder / f"site{version}")
        servers[version] = [world.follower(f"site{version}", f"{n}{version}") for n in "ab"]

    def get(servers, before=""):
        """Each call has a client of its own, so only the storage can remember."""
        return browser.run(
            before
            + """
            const options = { servers, publisher, storage: sessionStorage, connectTimeout: 2000 };
            const lookup = (await Client.create(options)).get(["a"]);
            return lookup.then(({ report }) => report.release, ({ reason }) => reason);""",
            servers=servers,
            publisher=publisher,
        )

    assert get(world.replicas("store")) == "NotSigned"
    assert [get(servers[version]) for version in [1, 2, 1]] == [1, 2, "OlderRelease"]
    assert get(servers[2], "const now = Date.now(); Date.now = () => now + 8 * 864e5;") == "Expired"
