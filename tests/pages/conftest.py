from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.conftest import program


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a file. No page may raise an error, open a dialogue, or ask for anything but itself."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}, offline=True), []

    def visit(path):
        page, address = context.new_page(), Path(path).resolve().as_uri()
        page.set_default_timeout(30_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield visit
    context.close()
    assert faults == []
