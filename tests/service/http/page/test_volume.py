"""One volume on the page."""

import re
import shutil
import subprocess

import pytest

import mediavol
from mediavol.media.picture import Part
from tests.service.http.conftest import pins_sent
from tests.service.http.reader import SOURCE, Toy
from tests.support import need_tool, sample

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<IMG SRC=X><B>BOLD"


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel", name=name)


def test_a_tape_with_payments(visit, payroll, tmp_path):
    (tmp_path / "pay.aws").write_bytes(payroll)
    page = visit(tmp_path / "pay.aws")
    expect(page.get_by_role("heading", level=1)).to_have_text("pay.aws")
    expect(page.locator(".facts")).to_contain_text("PAY001")
    expect(page.locator(".verdict")).to_have_text("No findings")
    kinds = ["label", "mark", "data", "mark", "label", "mark", "mark"]
    expect(page.locator(".strip .part")).to_have_class([re.compile(kind) for kind in kinds])
    expect(page.locator(".legend li")).to_have_text(["file data", "label", "tape mark"])

    expect(page.locator("tbody tr")).to_have_count(50)  # the only file needs no click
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
        page.get_by_role("link", name="Download Bytes").click()
        content = volume.open("DTAUS").read()
    assert download.value.path().read_bytes() == content
    for label, name, words in (
        ("Text", "DTAUS.txt", "PERSON 120"),
        ("CSV", "DTAUS.csv", ",120.05,"),
        ("CSV (German)", "DTAUS.csv", ";120,05;"),
        ("JSON", "DTAUS.json", '"amount_cents": 12005'),
    ):
        with page.expect_download() as download:
            page.get_by_role("link", name=f"Download {label}", exact=True).click()
        assert (download.value.suggested_filename, words in download.value.path().read_text()) == (name, True)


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
    expect(page.locator(".downloads a")).to_have_text(["Bytes", "Text"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Download Text").click()
    assert download.value.path().read_text().strip() == "Grüße"
    page.locator('.grid .damaged[data-file="LONG.BIN"]').first.press("Enter")
    expect(page.locator(".viewer")).to_contain_text("This file is damaged")
    with page.expect_download() as download:
        page.get_by_role("link", name="Salvage Bytes").click()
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
    expect(page.locator(".findings")).to_contain_text("nfd.certificate-unchecked")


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
    expect(page.get_by_role("heading", level=1)).to_have_text("<b>.aws")
    expect(page.locator(".facts")).to_contain_text("<B>V<I")
    expect(page.get_by_role("navigation")).to_contain_text("<b>.awstape · <B>V<I")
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
    expect(page.locator(".overview .tag")).to_have_text(["sound"] * 2)

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    page.locator("#skip").focus()
    press("Tab", "Tab", "Enter")
    expect(page.locator(".files")).to_contain_text("no files")
    press("ArrowDown", "Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("pay.aws")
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
    expect(page.locator(".overview a")).to_have_count(3)
    assert page.locator("html").evaluate("html => html.scrollWidth") <= 380
    for source, name in ("pay.aws", "DTAUS"), ("d.img", "WWW"), ("egk_g21.xml", "PD.xml"):
        page.get_by_role("navigation").get_by_role("link", name=source).click()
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


def test_folders_form_a_tree(visit, tmp_path):
    mediavol.create(tmp_path / "d.img", "1440k", volume_id="DISK")
    with mediavol.open(tmp_path / "d.img", "w") as volume:
        volume.mkdir("EMPTY")
        for number in range(40):
            volume.put(f"YEARS/{1980 + number // 20}/F{number}.TXT", b"text %d" % number)
    page = visit(tmp_path / "d.img")
    shown = page.locator(".files button:visible .name")
    expect(shown).to_have_text(["YEARS", "EMPTY"])
    page.get_by_role("button", name="YEARS 40 files").click()
    expect(shown).to_have_text(["YEARS", "1980", "1981", "EMPTY"])
    for key in "ArrowDown", "ArrowDown", "Enter", "ArrowDown", "Enter":
        page.keyboard.press(key)
    expect(page.locator(".viewer pre")).to_have_text("text 20")
    page.locator('.grid [data-file="YEARS/1980/F3.TXT"]').press("Enter")
    expect(page.locator(".files [aria-current]")).to_be_visible()
    expect(page.locator(".files [aria-current] .name")).to_have_text("F3.TXT")


def test_a_locked_file_says_how_to_start_the_server(visit, cards):
    page = visit(cards / "egk_g21.xml")
    page.locator(".files button", has_text="NFD.xml").click()
    expect(page.get_by_role("alert")).to_contain_text("start it again as 'mediavol serve SOURCE --auth CARD'")
    page.get_by_role("button", name="Check").click()
    expect(page.locator(".findings")).to_contain_text("mediavol serve SOURCE --auth CARD")
    expect(page.locator("main")).not_to_contain_text("Give --auth")


def test_the_emergency_summary_prints_on_one_sheet(visit, cards, tmp_path):
    page = visit(cards / "egk_g21.nfd.xml")
    expect(tab(page, "Summary")).to_contain_text("Penicillin")
    expect(page.get_by_role("button", name="Print")).to_be_visible()
    page.pdf(path=tmp_path / "nfd.pdf", format="A4")
    command = [need_tool("pdftotext", "poppler-utils"), tmp_path / "nfd.pdf", "-"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert text.count("\f") == 1
    assert all(words in text for words in ("Erika Mustermann", "Penicillin", "Signature", "Consent"))
    assert not any(words in text for words in ("Download", "Hex", "Print", "Findings"))


def test_another_persons_data_are_marked_at_the_top(visit, cards, monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "123456")
    with mediavol.open(cards / "egk_g21.xml", "w", auth=cards / "hba_doctor.xml") as card:
        card.put("NFD.xml", (cards / "egk_g2.nfd.xml").read_bytes(), replace=True, force=True)
    page = visit(cards / "egk_g21.xml", auth=str(cards / "hba_doctor.xml"))
    page.locator(".files button", has_text="NFD.xml").click()
    expect(page.locator(".summary > *")).to_contain_text(["It may be another person's", "Emergency data", "Signature"])
    expect(page.locator(".summary > :first-child")).to_have_role("alert")


def test_a_library_is_a_folder(visit):
    page = visit(sample("tape/xmilib.aws"), deep=True)
    page.locator(".files [aria-expanded]").first.wait_for()
    member = page.locator(".files ul ul [data-file$='/SNAKE']").first
    member.click()
    expect(page.locator(".viewer h2")).to_contain_text("/SNAKE")
    expect(page.get_by_role("link", name="Download Text")).to_be_visible()
