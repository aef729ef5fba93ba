"""A real headless Chromium, for the tests of the report's page and of the live map."""

import contextlib
import os
import shutil

import pytest


@contextlib.contextmanager
def chromium():
    missing = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("needs Playwright: pip install playwright")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        missing("needs Chromium: apt install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def wait_for_text(page, selector, text, timeout=60):
    page.locator(selector).filter(has_text=text).first.wait_for(timeout=1000 * timeout)


def facts(page):
    names, values = (page.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))
