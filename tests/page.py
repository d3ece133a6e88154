"""Works report.html in headless Chromium: `python tests/page.py BINARY`. Needs playwright, and chromium on the path."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

CONFIGS = Path(__file__).resolve().parent.parent / "configs"
TITLE = "</title><script>window.broken = 1</script><img src=x onerror='window.broken = 1'> & {{ 1 }}"


def produce(command, config, folder, *settings):
    options = [word for setting in (*settings, "expect={}") for word in ("--set", setting)]
    subprocess.run([sys.argv[1], command, CONFIGS / config, "--quiet", "--out", folder, *options], check=True)


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('view').toDataURL()")


def height(page):
    picture(page)
    return float(re.search(r"view is (\S+) high", page.inner_text("#status"))[1])


def crack(page):
    assert page.inner_text("h1") == TITLE == page.title()
    assert page.evaluate("window.broken") is None
    assert "error" in page.inner_text("#answer")
    seen = set()
    for field in ["solution", "gradient", "indicator", "mesh"]:
        page.select_option("#field", field)
        seen.add(picture(page))
    assert len(seen) == 4
    whole = height(page)
    page.click("#zoom-in")
    assert height(page) < whole / 2
    page.click("#finest")
    assert height(page) < 1e-10
    tip = picture(page)
    page.locator("#view").hover()
    page.mouse.wheel(0, 100)
    page.wait_for_timeout(200)
    assert picture(page) != tip
    page.click("#whole")
    assert height(page) == whole
    page.fill("#level", "0")
    assert picture(page) not in seen and page.inner_text("#status").startswith("level 0")


def modes(page):
    seen = set()
    for index in [1, 2, 3]:
        page.select_option("#field", label=f"eigenfunction {index}")
        seen.add(picture(page))
    assert len(seen) == 3


def degrees(page):
    seen = set()
    for field in ["solution", "degree", "indicator", "mesh"]:
        page.select_option("#field", field)
        seen.add(picture(page))
    assert len(seen) == 4


def comparison(page):
    assert page.inner_text("h1").startswith(TITLE) and page.evaluate("window.broken") is None
    assert "residual" in page.inner_text("table")


def check(browser, path, test, scheme, width):
    page = browser.new_page(color_scheme=scheme, viewport={"width": width, "height": 900})
    complaints = []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))
    page.goto(path.as_uri())
    test(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= width, "the page scrolls sideways"
    assert not complaints, complaints
    page.close()


with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
    folder = Path(name)
    produce("run", "crack.toml", folder / "crack", f"title={TITLE}", "stop.dofs=150000")
    produce("run", "lshape-eigen.toml", folder / "modes", "eigen.count=3", "stop={dofs=3000}")
    produce("compare", "lshape.toml", folder / "compare", f"title={TITLE}", "stop.dofs=2000")
    produce("run", "nist/02-lshape.toml", folder / "hp")
    chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    pages = [
        ("crack/report.html", crack),
        ("modes/report.html", modes),
        ("hp/report.html", degrees),
        ("compare/compare.html", comparison),
    ]
    screens = [("light", 1200), ("dark", 360)]
    for file, test in pages:
        for screen in screens:
            check(chromium, folder / file, test, *screen)
    print(f"{len(pages) * len(screens)} passed, 0 failed")
