import shutil

import pytest

from tests.host.console.served import console_on_cart, running_console
from tests.needs import need


@pytest.fixture
def console():
    with running_console() as console:
        yield console


@pytest.fixture
def on_cart():
    with console_on_cart() as both:
        yield both


@pytest.fixture
def in_visit():
    with console_on_cart(prepared={}) as both:
        yield both


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    need(path, "Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-gpu"]
        )


@pytest.fixture
def browser(chromium):
    """One person's browser. The test fails on any error, dialog or request that leaves this machine."""
    context = chromium.new_context(viewport={"width": 1024, "height": 768}, reduced_motion="reduce")
    context.set_default_timeout(60_000)
    context.faults = []
    context.on("console", lambda line: line.type in ("error", "warning") and context.faults.append(line.text))
    context.on("weberror", lambda error: context.faults.append(str(error.error)))
    context.on("dialog", lambda dialog: (context.faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    context.on("request", lambda sent: "//127.0.0.1:" in sent.url or context.faults.append(sent.url))
    yield context
    faults = list(context.faults)
    context.close()
    assert faults == []
