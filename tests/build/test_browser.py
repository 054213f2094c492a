"""Every page of the built site, in headless Chromium with no network. `make test-site` runs it."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.browser
SITE = Path("build/site").resolve()
PAGES = sorted({"index.html", *(page.name for page in SITE.glob("*.html"))})
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

INSPECT = r"""() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const described = image => image.alt && !image.alt.startsWith("No description");
  const prose = document.querySelector("main").cloneNode(true);
  prose.querySelectorAll("pre, code, mjx-container").forEach(node => node.remove());
  return {
    links: all("a[href]").map(link => link.getAttribute("href")),
    prose: prose.textContent,
    mathErrors: all("[data-mjx-error]").map(node => node.dataset.mjxError),
    badImages: all("img").filter(image => !described(image) || !image.naturalWidth).length,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  };
}"""


@pytest.fixture(scope="module")
def phone():
    names = [os.environ.get("CHROMIUM", "chromium"), "google-chrome", "chromium-browser"]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.fail("Chromium is not on PATH; install it, or name it in CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser.new_context(offline=True, viewport={"width": 360, "height": 740})
        browser.close()


def is_broken(link, page):
    name, _, anchor = link.partition("#")
    target = SITE / (name or page)
    if not target.is_file():
        return True
    return bool(anchor) and not re.search(
        rf"""id=["']{re.escape(anchor)}["']""", target.read_text()
    )


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_offline_and_fits_a_phone(phone, name):
    failures = []
    with phone.new_page() as page:
        page.on("requestfailed", lambda request: failures.append(request.url))
        page.on("pageerror", lambda error: failures.append(error.message))
        page.goto((SITE / name).as_uri())
        page.evaluate("MathJax.startup.promise.then(() => null)")
        found = page.evaluate(INSPECT)
    assert failures == []
    assert found["mathErrors"] == []
    assert re.findall(r".{0,30}(?:\$|\\[A-Za-z(\[]|\| *:?--).{0,30}", found["prose"]) == []
    assert found["badImages"] == 0, "an image does not load, or has no alt text"
    assert found["overflow"] == 0
    assert [link for link in found["links"] if ":" not in link and is_broken(link, name)] == []


def test_the_paper_links_to_pages_that_exist():
    addresses = re.findall(r"/URI ?\((.*?)\)", (SITE / "paper.pdf").read_text("latin-1"))
    links = [address for address in addresses if ":" not in address]
    assert links
    assert [link for link in links if is_broken(link, "paper.pdf")] == []
