"""A whole archive on the page."""

import pytest

from tests.support import mediavol

expect = pytest.importorskip("playwright.sync_api").expect


def test_the_demo_opens_on_an_overview_in_which_no_two_volumes_look_alike(visit, tmp_path):
    mediavol("demo", tmp_path / "demo", status=0)
    page = visit(tmp_path / "demo")
    expect(page.get_by_role("heading", level=1)).to_have_text("demo")
    expect(page.get_by_role("navigation").get_by_role("heading").first).to_have_text("cards/")
    titles = page.locator("nav li a strong").all_inner_texts()
    assert len(titles) == len(set(titles)) > 15
    page.locator(".overview").get_by_role("link", name="staff.aws").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("staff.aws")
    page.get_by_role("link", name="Overview").click()
    expect(page.locator(".tiles")).to_be_visible()


def test_damaged_and_unknown_images_are_marked_and_can_be_picked_out(visit, payroll, tmp_path):
    for year in range(1980, 1992):
        (tmp_path / str(year)).mkdir()
        (tmp_path / f"{year}/pay.aws").write_bytes(payroll[:9000] if year == 1987 else payroll)
    (tmp_path / "1985/<b>odd.bin").write_bytes(bytes(range(7, 250)))
    page = visit(tmp_path)
    expect(page.locator(".tile")).to_have_text(["13in all", "1damaged", "1not understood", "11sound"])
    expect(page.locator("nav .tag")).to_have_text(["not understood", "damaged"])

    page.locator(".tile", has_text="damaged").click()
    expect(page.locator(".overview tbody tr")).to_contain_text(["1987/", "pay.aws"])
    expect(page.locator("nav li")).to_contain_text(["1987/", "pay.aws"])
    page.get_by_label("Show only").select_option("unknown")
    expect(page.locator(".overview tbody tr")).to_contain_text(["1985/", "<b>odd.bin"])
    expect(page.locator("nav li")).to_have_count(2)
    page.get_by_label("Show only").select_option("")
    page.get_by_role("searchbox", name="Find a volume").fill("199")
    expect(page.locator(".overview a")).to_have_count(2)
