"""The page in Chromium. Every test fails on a script error, a breach of the policy, or a request to elsewhere."""

import pytest

from tests.support import need_tool

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=20_000)
    chromium = need_tool("chromium", "chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def visit(browser, serve):
    faults, context = [], browser.new_context(viewport={"width": 1280, "height": 900})

    def start(*sources, **options):
        client, page = serve(*sources, **options), context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: "Failed to load" in message.text or faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(str(client.base_url)) or faults.append(request.url))
        page.goto(client.page_url)
        return page

    yield start
    context.close()
    assert not faults
