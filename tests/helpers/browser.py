"""Headless Chromium with no way out: every request is noted and refused."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium")
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


class Reader:
    """A page, with the errors, requests and dialogs that it has caused."""

    def __init__(self, browser, path, width=1280, height=900):
        """`path` is a file, or an address of the dashboard, which alone may then be asked."""
        address = path if isinstance(path, str) else path.as_uri()
        own = address.partition("#")[0]
        self.errors, self.requests = [], []
        self.page = page = browser.new_page(viewport={"width": width, "height": height})
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: (self.errors.append("a dialog"), dialog.dismiss()))
        page.route(lambda url: not url.startswith(own), self._refuse)
        page.goto(address)
        self.drawn()

    def _refuse(self, route):
        self.requests.append(route.request.url)
        route.abort()

    def drawn(self, view="main:not([hidden]), article:not([hidden])"):
        self.page.wait_for_selector(f"body[data-ready] > :is({view})", timeout=60_000)

    def open_asset(self, link):
        self.page.locator(link).first.click()
        self.drawn("article:not([hidden])")

    def back(self):
        self.page.click("#back")
        self.drawn("main:not([hidden])")

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()
