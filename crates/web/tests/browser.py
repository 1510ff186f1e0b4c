"""Debian's Chromium, headless, and able to reach loopback alone."""

import os

from selenium import webdriver
from selenium.webdriver.common.by import By

FLAGS = [
    "--headless",
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--ignore-certificate-errors",
]

SCRIPT = """
const [args, done] = arguments;
import("./abpir/abpir.js").then(async ({ Client, AbpirError }) => {
  const failure = (pending) => pending.then(() => "no failure", (error) =>
    error instanceof AbpirError ? { ...error, message: error.message } : String(error));
  BODY
}).then((value) => done({ value }), (error) => done({ error: error.stack }));
"""


class Browser:
    def __enter__(self):
        os.environ["SE_OFFLINE"] = "true"
        options = webdriver.ChromeOptions()
        for flag in FLAGS:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(options, webdriver.ChromeService("/usr/bin/chromedriver"))
        self.driver.set_script_timeout(100)
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def run(self, body, **args):
        """What the body of an async function returns. It has `Client`, `failure` and the args."""
        body = f"const {{ {', '.join(args)} }} = args; {body}"
        outcome = self.driver.execute_async_script(SCRIPT.replace("BODY", body), args)
        assert "error" not in outcome, outcome["error"]
        return outcome.get("value")

    def call(self, call, servers, **options):
        """The result of a call such as `list()` on a new client, or its error."""
        return self.run(
            f"const call = Client.create(options).then((client) => client.{call});"
            "return call.catch(() => failure(call));",
            options={"servers": servers, **options},
        )

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def find_all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def type(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
