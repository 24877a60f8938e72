"""The pages in a real browser."""

import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright
from scenes import flows, star, trip

import intersection_manager as im
from intersection_manager.report.pages import run_page
from intersection_manager.simulation.playback import Playback

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def visit():
    """Open a page, and fail on any console error, any network request, or anything wider than the window."""
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)

        def open_page(path, width, site="file:"):
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.on("pageerror", troubles.append)
            page.on("request", lambda request: request.url.startswith((site, "data:")) or troubles.append(request.url))
            page.goto(path if isinstance(path, str) else path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            return page

        yield open_page
        browser.close()
    assert troubles == []


@pytest.mark.parametrize("width", [375, 1280])
def test_the_replay_moves_and_a_vehicle_named_script_stays_text(tmp_path, visit, width):
    config = star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN") + flows("NC-CW", 900, 30), kind="unregulated")
    im.run(config, policy="sumo", out=tmp_path / "out")
    page = visit(tmp_path / "out/report.html", width)
    assert "Not safe" in page.inner_text(".verdict")
    page.wait_for_selector("#clock:has-text('s')")
    page.click(".event")
    picture, clock = page.evaluate("map.toDataURL()"), page.inner_text("#clock")
    assert float(clock.split()[0]) == pytest.approx(9.8, abs=0.4)
    page.click("#play")
    page.wait_for_function("clock => document.getElementById('clock').textContent != clock", arg=clock)
    assert page.evaluate("map.toDataURL()") != picture
    assert page.input_value("#approach") == "NC"
    assert all(words in page.inner_text("body") for words in ("seed 1", "step of 0.1 s", "eclipse-sumo 1.28"))
    page.click(".event")
    written = (
        "() => { const all = []; map.getContext('2d').fillText = text => all.push(text); onresize(); return all; }"
    )
    assert {"a", "b", "10 m"} <= set(page.evaluate(written))
    page.click("#out", click_count=3)
    assert {"WC", "CE"} & set(page.evaluate(written))

    summary = im.run(config, policy="sumo").summary
    summary["incidents"]["collisions"][0]["pair"][0] = "<script>alert(1)</script>"  # SUMO itself refuses such an id
    (tmp_path / "named.html").write_text(run_page("<b>", summary, Playback().as_json({})), encoding="utf-8")
    page = visit(tmp_path / "named.html", width)
    assert "<script>alert(1)</script> and b" in page.inner_text(".event")
    assert page.inner_text("h1") == "<b>"


@pytest.mark.parametrize("width", [375, 1280])
def test_the_experiment_page_shows_its_figures(tmp_path, visit, width):
    (tmp_path / "s.toml").write_text(
        '# <script>\npolicies = ["floor"]\nseeds = 2\n[demand]\nrates = [100]\nseconds = 30'
    )
    page = visit(im.experiment(tmp_path / "s.toml", tmp_path / "out", workers=1).out / "report.html", width)
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]
    assert "floor (unsafe)" in page.inner_text("table")
    assert "# <script>" in page.inner_text("pre")


@pytest.mark.real
def test_the_comparison_page_shows_its_table(tmp_path, visit):
    result = im.compare(star(tmp_path, flows("WC-CE SC-CN", 600, 20)), tmp_path / "out", seeds=2, workers=1)
    for width in (375, 1280):
        page = visit(result.out / "report.html", width)
        assert page.evaluate("document.images[0].naturalWidth > 0")
        assert f"{result.table[-1]['delay']:.1f} ±" in page.inner_text(".compared")


@pytest.mark.real
def test_each_page_of_the_manual(tmp_path, visit, request):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=request.config.rootpath, check=True)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:  # its search does not start from a file
        threading.Thread(target=server.serve_forever, daemon=True).start()
        texts, site = {}, f"http://127.0.0.1:{server.server_port}/"
        for name in sorted({path.name for path in tmp_path.glob("*.html")} - {"404.html"}):
            page = visit(site + name, 375, site)
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), name
            texts[name] = page.inner_text("body")
            page.close()
        server.shutdown()
    assert "--max-wait" in texts["commands.html"]
    assert "sumo_options" in texts["python.html"]
