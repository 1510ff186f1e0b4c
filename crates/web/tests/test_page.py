"""The page, as a person uses it. With ABPIR_SCREENSHOTS, that folder gets pictures of it."""

import os
from pathlib import Path

import pytest
from conftest import FILES, MARKUP, eventually
from selenium.webdriver import Keys


def visit(browser, world, servers, **options):
    world.settings(servers, **options)
    browser.resize(1100, 690)
    browser.driver.get(world.origin)
    eventually(lambda: browser.find_all("input:focus, #result[data-state=failed]"))


def outcome(browser):
    """The state and the text of the result, once there is one."""
    (result,) = eventually(lambda: browser.find_all("#result[data-state]:not([data-state=busy])"))
    return result.get_attribute("data-state"), result.text


def check(browser, key):
    browser.find("#key").clear()
    browser.find("#key").send_keys(key, Keys.ENTER)
    return outcome(browser)


def fits_every_screen(browser, name):
    for width, height in [(1100, 690), (360, 900)]:
        browser.resize(width, height)
        assert browser.driver.execute_script("return document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("ABPIR_SCREENSHOTS"):
            browser.driver.save_screenshot(Path(folder, f"{name}-{width}.png"))


def test_a_hit_and_a_miss_from_the_keyboard(browser, world):
    fronts = [world.front(server) for server in world.replicas(world.people())]
    visit(browser, world, [front.address for front in fronts])
    assert "2 servers hold 3,001 records" in browser.find("#store").text
    assert browser.find("#trial").is_displayed()
    loaded = list(world.site.asked)

    browser.type("P7@example.org", Keys.ENTER)
    state, text = outcome(browser)
    assert state == "found" and "On the list" in text and "Zoë 7" in text
    for front, view in zip(fronts, browser.find_all("#views code"), strict=True):
        assert bytes.fromhex(view.text.removesuffix("…")) in front.queries()[0]
    fits_every_screen(browser, "hit")
    moved = browser.find("#bytes dd").text

    state, text = check(browser, "nobody@example.org")
    assert state == "absent" and "Not on the list" in text and "Zoë" not in text
    assert browser.find("#bytes dd").text == moved
    assert world.site.asked == loaded, "the page's own host must not learn of a lookup"

    resources = browser.driver.execute_script(
        "return performance.getEntriesByType('resource').map(({ name }) => new URL(name).origin)"
    )
    assert set(resources) == {world.origin, *(front.address for front in fronts)}


def test_a_file_is_found_fetched_and_saved(browser, world):
    visit(browser, world, world.replicas(world.files(), 3))
    assert len(browser.find_all("#file-list button")) == len(FILES)
    browser.type("B.BIN", Keys.TAB)
    browser.type(Keys.ENTER)
    assert outcome(browser)[0] == "found"

    downloads = {"behavior": "allow", "downloadPath": str(world.folder / "saved")}
    browser.driver.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
    eventually(lambda: browser.find_all("#result:focus"))
    browser.type(Keys.TAB)
    browser.type(Keys.ENTER)
    saved = world.folder / "saved/b.bin"
    eventually(lambda: saved.exists() and saved.read_bytes() == FILES["docs/b.bin"])


def test_a_name_and_a_file_that_hold_html_stay_text(browser, world):
    visit(browser, world, world.replicas(world.files()))
    buttons = browser.find_all("#file-list button")
    assert MARKUP in buttons[0].text and r"z\u{202e}gnp.exe" in buttons[-1].text
    buttons[0].click()
    state, text = outcome(browser)
    assert state == "found" and MARKUP in text and "<script>document.title" in text
    assert not browser.find_all("body img, body script") and browser.driver.title != "run"
    fits_every_screen(browser, "file")


def test_a_key_and_a_value_that_hold_html_stay_text(browser, world):
    visit(browser, world, world.replicas(world.people()))
    state, text = check(browser, MARKUP)
    assert state == "found" and text.count(MARKUP) == 3
    assert not browser.find_all("body img") and browser.driver.title != "run"


@pytest.mark.parametrize("key", ["p7@example.org", "nobody@example.org"])
def test_a_lying_server_gives_no_answer(browser, world, key):
    store = world.people()
    visit(browser, world, [world.serve(store), world.liar(store)])
    state, text = check(browser, key)
    assert state == "failed" and "verification failed" in text and "the list" not in text


def test_a_liar_among_four_is_corrected_and_named(browser, world):
    store = world.people()
    liar = world.liar(store)
    visit(browser, world, [liar, *world.replicas(store, 3)], byzantine=1)
    state, text = check(browser, "p7@example.org")
    assert state == "found" and "Zoë 7" in text and liar in text


def test_a_server_that_is_down_is_named_and_the_last_result_goes(browser, world):
    servers = world.replicas(world.people())
    visit(browser, world, servers)
    assert check(browser, "nobody@example.org")[0] == "absent"
    world.stop(servers[1])
    state, text = check(browser, "p7@example.org")
    assert state == "failed" and f"{servers[1]} is unreachable" in text and "the list" not in text
    assert not browser.find("#seen").is_displayed()
    fits_every_screen(browser, "down")


@pytest.mark.parametrize("flags", ["--allow-origin https://example.org", ""])
def test_a_server_that_does_not_list_the_origin_refuses_it(browser, world, flags):
    store = world.people()
    closed = world.serve(store, flags)
    visit(browser, world, [world.serve(store), closed])
    state, text = outcome(browser)
    assert state == "failed" and closed in text and "--allow-origin" in text
    assert not browser.find("#key").is_displayed()


@pytest.mark.skipif("ABPIR_TRIAL" not in os.environ, reason="ABPIR_TRIAL names a running trial.sh")
def test_the_trial_serves_the_demo_s_files(browser, world):
    world.tool("demo --files-only --dir demo")
    browser.driver.get(os.environ["ABPIR_TRIAL"])
    eventually(lambda: browser.find_all("#file-list button"))[2].click()
    state, text = outcome(browser)
    assert state == "found" and sorted((world.folder / "demo").iterdir())[2].name in text
