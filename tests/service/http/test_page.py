"""The page in Chromium. Every test fails on a script error, a breach of the policy, or a request to elsewhere."""

import re
import shutil

import pytest

import mediavol
from mediavol.media.picture import Part
from tests.service.http.conftest import pins_sent
from tests.service.http.reader import SOURCE, Toy
from tests.support import need_tool, sample

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=20_000)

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
MARKUP = "<IMG SRC=X><B>BOLD"


@pytest.fixture(scope="module")
def browser():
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


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel", name=name)


def test_a_tape_with_payments(visit, payroll, tmp_path):
    (tmp_path / "pay.aws").write_bytes(payroll)
    page = visit(tmp_path / "pay.aws")
    expect(page.get_by_role("heading", level=1)).to_have_text("PAY001")
    expect(page.locator(".verdict")).to_have_text("No findings")
    kinds = ["label", "mark", "data", "mark", "label", "mark", "mark"]
    expect(page.locator(".strip .part")).to_have_class([re.compile(kind) for kind in kinds])
    expect(page.locator(".legend li")).to_have_text(["file data", "label", "tape mark"])

    page.locator(".strip .data").click()
    expect(page.locator("tbody tr")).to_have_count(50)
    page.get_by_role("button", name="Next").click()
    expect(page.locator(".toolbar")).to_contain_text("51–100 of 120")
    expect(page.locator("tbody tr").first).to_contain_text("PERSON 051")
    page.get_by_role("searchbox", name="Search the records").fill("117.05")
    expect(page.locator("tbody tr")).to_have_text([re.compile("PERSON 117")])
    expect(tab(page, "Summary")).to_contain_text("SAMPLE FIRM")
    expect(tab(page, "Text")).to_contain_text("PERSON 120 SAMPLE NAME")
    expect(tab(page, "Hex")).to_contain_text("c1 c7 d2")
    expect(page.locator(".ebcdic").first).to_contain_text("AGK")
    with page.expect_download() as download, mediavol.open(tmp_path / "pay.aws") as volume:
        page.get_by_role("link", name="Download").click()
        content = volume.open("DTAUS").read()
    assert download.value.path().read_bytes() == content


def test_a_damaged_diskette(visit, tmp_path):
    mediavol.create(tmp_path / "d.img", "360k", volume_id="DISK")
    with mediavol.open(tmp_path / "d.img", "w") as volume:
        volume.put("DOCS/Grüße #1.txt", "Grüße\r\n".encode("cp850"))
        volume.put("LONG.BIN", bytes(200_000))
    (tmp_path / "d.img").write_bytes((tmp_path / "d.img").read_bytes()[:150_016])
    page = visit(tmp_path / "d.img")
    expect(page.locator(".legend")).to_contain_text("damaged")
    assert sum(part.get_attribute("d").count("M") for part in page.locator(".grid .part").all()) == 720
    expect(page.locator(".verdict")).to_contain_text("error")

    page.locator('.grid [data-file="DOCS/Grüße #1.txt"]').click(position={"x": 4, "y": 4})
    page.get_by_label("Code page").select_option("cp850")
    expect(page.locator(".viewer pre")).to_have_text("Grüße")
    page.locator('.grid .damaged[data-file="LONG.BIN"]').first.press("Enter")
    expect(page.locator(".viewer")).to_contain_text("This file is damaged")
    with page.expect_download() as download:
        page.get_by_role("link", name="Salvage").click()
    assert download.value.suggested_filename == "LONG.BIN.damaged"


def test_a_real_diskette_shows_each_unreadable_sector(visit):
    page = visit(sample("ibm3740/dp_008.imd"))
    expect(page.locator(".findings")).to_contain_text("cylinder 9, head 0, sector 14")
    assert sum(part.get_attribute("d").count("M") for part in page.locator(".grid .damaged").all()) == 28


def test_a_card_is_read_only_on_a_click(visit, cards, monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "123456")
    trace = []
    page = visit(cards / "egk_g21.xml", auth=str(cards / "hba_doctor.xml"), trace=trace.append)
    node = page.locator('.tree [data-file="NFD.xml"]')
    expect(node).to_contain_text("locked")
    expect(page.get_by_role("button", name="Check")).to_be_visible()
    node.focus()
    node.hover()
    assert pins_sent(trace) == 0

    node.click()
    expect(page.get_by_role("tabpanel", name="Summary")).to_contain_text("Penicillin")
    expect(page.get_by_role("heading", name="Allergies")).to_be_visible()
    expect(node).to_contain_text("stored")
    page.reload()
    expect(page.locator('.tree [data-file="DPE.xml"]')).to_contain_text("locked")
    assert (pins_sent(trace), sum("APPEND" in line for line in trace)) == (1, 1)
    page.get_by_role("button", name="Check").click()
    expect(page.locator(".findings")).to_contain_text("nfd.unsigned")


def test_a_card_that_is_taken_out_leaves_nothing_on_the_page(visit, reader):
    page = visit(SOURCE)
    expect(page.get_by_role("navigation")).to_contain_text("the reader is empty")
    for person in "first person", "second person":
        reader.medium = Toy({"NOTE": person.encode()}, private=True, volume_id=person.upper())
        page.locator(".files button").click()
        expect(page.locator(".viewer pre")).to_have_text(person)
        reader.medium = None
        expect(page.locator("body")).not_to_contain_text(person, ignore_case=True)


def test_markup_from_a_medium_stays_text(visit, payroll, tmp_path):
    changes = {"PERSON 001 SAMPLE ": MARKUP, "PAY001": "<B>V<I", "DTAUS".ljust(17): MARKUP[:17]}
    for old, new in changes.items():
        assert old.encode("cp037") in payroll
        payroll = payroll.replace(old.encode("cp037"), new.encode("cp037"))
    (tmp_path / "<b>.aws").write_bytes(payroll)
    page = visit(tmp_path)
    expect(page.get_by_role("heading", level=1)).to_have_text("<B>V<I")
    expect(page.get_by_role("navigation")).to_contain_text("<b>.aws")
    expect(page.locator(".strip .data")).to_contain_text(MARKUP[:17])
    page.locator(".strip .data").click()
    expect(page.locator(".findings")).to_contain_text(MARKUP[:17])
    for name in "Records", "Summary", "Text":
        expect(tab(page, name)).to_contain_text(MARKUP)
        expect(page.locator("main :is(img, b, i), nav li :is(img, b, i)")).to_have_count(0)


def test_the_keyboard_reaches_everything(visit, payroll, tmp_path):
    (tmp_path / "pay.aws").write_bytes(payroll)
    mediavol.create(tmp_path / "empty.img", "160k", volume_id="EMPTY")
    page = visit(tmp_path)
    expect(page.locator(".files")).to_contain_text("no files")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    page.locator("#skip").focus()
    press("Tab", "ArrowDown", "Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("PAY001")
    expect(page.locator(".verdict")).to_have_text("No findings")
    press("Tab", "Tab", "ArrowRight", "ArrowRight")
    expect(page.locator(".readout")).to_contain_text("DTAUS")
    press("Enter")
    expect(page.locator("tbody tr")).to_have_count(50)
    press("Tab", "Tab", "Tab", "End", "Space")
    expect(page.get_by_role("tabpanel", name="Hex").locator("pre")).to_contain_text("00000000")
    press("Tab", "1", "0", "0", "0", "Enter")
    expect(page.locator(".viewer pre")).to_contain_text("00001000")


def test_nothing_overflows_a_narrow_screen(visit, payroll, cards, tmp_path):
    (tmp_path / "all").mkdir()
    (tmp_path / "all/pay.aws").write_bytes(payroll)
    shutil.copy(cards / "egk_g21.xml", tmp_path / "all")
    mediavol.create(tmp_path / "all/d.img", "1440k", volume_id="DISK")
    with mediavol.open(tmp_path / "all/d.img", "w") as volume:
        volume.put("W" * 200, b"W" * 2000)
    page = visit(tmp_path / "all")
    page.set_viewport_size({"width": 380, "height": 700})
    for source, name in ("pay.aws", "DTAUS"), ("d.img", "WWW"), ("egk_g21.xml", "PD.xml"):
        page.get_by_role("link", name=source).click()
        page.locator(".files button", has_text=name).click()
        expect(page.get_by_role("tabpanel")).to_be_in_viewport()
        assert page.locator("html").evaluate("html => html.scrollWidth") <= 380


def test_a_late_picture_does_not_push_the_open_file_off_the_screen(visit, tmp_path):
    mediavol.create(tmp_path / "d.img", "1440k", volume_id="DISK")
    with mediavol.open(tmp_path / "d.img", "w") as volume:
        volume.put("A.TXT", b"text")
    page, held = visit(tmp_path / "d.img"), []
    page.set_viewport_size({"width": 380, "height": 700})
    expect(page.locator(".picture [data-file]").first).to_be_visible()
    page.route("**/api/volumes/*/picture*", lambda route: held.append(route))
    page.reload()
    page.locator(".files button").click()
    expect(page.get_by_role("tabpanel")).to_be_visible()
    held[0].continue_()
    expect(page.locator(".picture [data-file]").first).to_be_visible()
    expect(page.get_by_role("tabpanel")).to_be_in_viewport()


def test_a_long_strip_is_drawn_in_steps(visit, reader):
    reader.medium = Toy({"A": b"a"}, parts=[Part("mark", "tape mark", 0)] * 700)
    page = visit(SOURCE)
    page.get_by_role("button", name="100 more").click()
    expect(page.locator(".strip .part")).to_have_count(700)
