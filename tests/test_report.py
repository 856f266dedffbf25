import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from ra_layout import Design, Finding, build
from ra_layout.checks.review import review_layout
from ra_layout.pipeline.curve_supply import simulated
from ra_layout.writers.pictures import overview_png
from ra_layout.writers.report import write_report
from ra_layout.writers.summary import summarise
from tests.layouts import random_layout

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None)
NAME = "</script><img src=x onerror=alert(1)> {{ 7*7 }} $x^$"
# Clicks "Show" on the first finding, then reports what the page holds.
PROBE = """<script>
const before = canvas.dataset.drawn;
document.querySelector("[data-finding]").click();
const pixel = pen.getImageData(0, 0, canvas.width, canvas.height).data;
let copper = 0, red = 0;
for (let i = 0; i < pixel.length; i += 4) {
  copper += pixel[i] == 168 && pixel[i + 1] == 84;
  red += pixel[i] == 224 && pixel[i + 1] == 0;
}
addEventListener("load", () => {
  const broken = [...document.images].filter((image) => !image.naturalWidth).length;
  document.title = ["probe", before, canvas.dataset.drawn, copper, red, document.images.length, broken].join(" ");
});
</script>"""


def open_in_browser(path):
    page = path.with_name("probed.html")
    page.write_text(path.read_text("utf-8").replace("</body>", PROBE + "</body>"), "utf-8")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    flags = ["--headless", "--disable-gpu", "--no-first-run", *quiet, f"--user-data-dir={path.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    dom = subprocess.run(
        [BROWSER, *flags, "--dump-dom", page.as_uri()], capture_output=True, timeout=120, check=True
    ).stdout.decode()
    return dom, [int(word) for word in re.search("<title>probe (.*)</title>", dom)[1].split()]


def test_page_is_self_contained_and_leads_with_the_verdict(paper):
    page = (paper.files[0].parent / "report.html").read_text("utf-8")
    assert not re.search(r'(?:src|href)="(?!data:)|https?://|@import', page)
    assert page.index("PASS, with 1 warning") < page.index("is a ring") < page.index("<h2>")
    assert "periodic method of moments" in page and "What the analytic model leaves out" in page


@pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
def test_browser_draws_the_layout_marks_findings_and_keeps_text_as_text(tmp_path):
    build(
        Design(name=NAME, aperture={"diameter_mm": 96}, fabrication={"min_trace_mm": 0.25}),
        tmp_path,
        formats=["report"],
    )
    dom, (before, after, copper, red, images, broken) = open_in_browser(tmp_path / "report.html")
    assert before == 52 and 0 < after < 40 and copper > 1000 and red > 20 and (images, broken) == (4, 0)
    assert "&lt;/script&gt;&lt;img src=x onerror=alert(1)&gt; {{ 7*7 }}" in dom


@pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
@pytest.mark.slow
def test_page_stays_usable_at_100_000_cells(tmp_path):
    layout = replace(random_layout(aperture={"diameter_mm": 4290}), band_ghz=(9.0, 9.0))
    review = replace(
        review_layout(layout, simulated), findings=(Finding("error", "gap", "A gap.", places_mm=((900.0, 6.0),)),)
    )
    write_report(review, summarise(review), overview_png(layout, review.band), tmp_path / "report.html")
    _, (before, after, copper, red, *_) = open_in_browser(tmp_path / "report.html")
    assert layout.x_mm.size > 100_000 and (tmp_path / "report.html").stat().st_size < 6e6
    assert before == 0 and 0 < after < 100 and copper > 1000 and red > 20
