"""Listings, records, findings and OpenAPI."""

import csv
import io

import pytest

from mediavol.media.chunk import Chunk
from tests.service.http.conftest import pins_sent
from tests.service.http.reader import GAP
from tests.support import mediavol, sample

TAPE = "/api/volumes/pay.aws"
CARD = "/api/volumes/egk_g21.xml"


@pytest.fixture
def tape(tmp_path, payroll):
    (tmp_path / "pay.aws").write_bytes(payroll)
    return tmp_path / "pay.aws"


@pytest.mark.parametrize(
    "name", ["tape/ljs009_vb_truncated.tap", "ibm3740/dp_008.imd", "dtaus/pear/example_broken.dta"]
)
def test_it_answers_as_the_command_line_does(serve, name):
    client = serve(sample(name))
    (volume,) = client.get("/api/volumes").json()["volumes"]
    assert client.get(volume["links"]["files"]).json() == mediavol("ls", sample(name), "--json").json()
    assert client.get(volume["links"]["self"]).json()["info"] == mediavol("info", sample(name), "--json").json()
    for _ in range(2):
        assert client.get(volume["links"]["findings"]).json() == mediavol("check", sample(name), "--json").json()


def test_the_pages_of_records_add_up_to_the_whole_table(serve, tape):
    client = serve(tape)
    heading, *rows = csv.reader(io.StringIO(mediavol("show", tape, "--as", "csv", "--dialect", "plain").text))
    pages = [client.get(f"{TAPE}/records/DTAUS", params={"offset": at, "limit": 50}).json() for at in (0, 50, 100, 150)]
    assert [(len(page["rows"]), page["more"], page["total"]) for page in pages] == [
        (50, True, 120),
        (50, True, 120),
        (20, False, 120),
        (0, False, 120),
    ]
    assert pages[0]["columns"] == heading
    assert [["" if cell is None else str(cell) for cell in row] for page in pages for row in page["rows"]] == rows
    assert pages[0]["rows"][6][heading.index("amount")] == "7.05"
    assert client.get(f"{TAPE}/records", params={"limit": 50}).json() == pages[0]


def test_a_search_needs_every_word_in_any_case(serve, tape):
    client = serve(tape)
    totals = {"person": 120, "wages 117.05": 1, "person 117.05 nobody": 0, ".*": 0}
    assert {words: client.get(f"{TAPE}/records", params={"q": words}).json()["total"] for words in totals} == totals


def test_long_files_are_not_read_to_their_end_for_one_view(serve, tape, monkeypatch):
    client = serve(tape)
    for name, limit in ("COUNTED_ROWS", 100), ("SUMMARY_ROWS", 10), ("PREVIEW_BYTES", 64):
        monkeypatch.setattr(f"mediavol.service.http.views.{name}", limit)
    assert [client.get(f"{TAPE}/records", params={"limit": limit}).json()["total"] for limit in (19, 20)] == [None, 120]
    summary, preview = (client.get(f"{TAPE}/{view}/DTAUS").json() for view in ("summary", "preview"))
    assert summary["truncated"]
    assert 0 < len(summary["parts"][-1]["rows"]) < 10
    assert (preview["truncated"], preview["format"]) == (True, "dtaus")
    assert len(preview["text"].encode()) <= 64


def test_records_of_a_damaged_file_come_only_on_request(serve, serve_toy, tape, tmp_path):
    mediavol("dtaus", "write", tape, tmp_path / "DTAUS0", "--medium", "file", status=0)
    late, url = serve_toy({"DTAUS": [Chunk((tmp_path / "DTAUS0").read_bytes()[:20_000]), GAP]})
    tape.write_bytes(tape.read_bytes()[:10_000])
    for client, volume in (serve(tape), TAPE), (late, url):
        for view in "records", "summary":
            assert client.get(f"{volume}/{view}/DTAUS").json()["error"] == "damaged"
        saved = client.get(f"{volume}/records/DTAUS", params={"salvage": True}).json()
        assert saved["damaged"]
        assert 0 < saved["total"] < 120


def test_text_and_descriptor_words_download_as_cat_gives_them(serve):
    client, name = serve(sample("tape/xmilib.aws")), "PYTHON.XMI.SEQ"
    for query, flags in ({"text": 1, "encoding": "cp500"}, ["--text", "--encoding", "cp500"]), ({"rdw": 1}, ["--rdw"]):
        response = client.get(f"/api/volumes/xmilib.aws/files/{name}", params=query)
        assert response.content == mediavol("cat", sample("tape/xmilib.aws"), name, *flags, status=0).stdout


def test_every_refusal_is_json_with_a_fitting_status(serve, tape, tmp_path):
    (tmp_path / "a.txt").write_text("no known format")
    client = serve(tape, tmp_path / "a.txt")
    refusals = {
        "/api/volumes/none/files": (404, "not-found"),
        f"{TAPE}/files/NONE": (404, "not-found"),
        f"{TAPE}/none": (404, "not-found"),
        f"{TAPE}/records?limit=0": (400, "invalid-input"),
        f"{TAPE}/records?limit=10001": (400, "invalid-input"),
        f"{TAPE}/records?offset={10**30}": (400, "invalid-input"),
        f"{TAPE}/preview/DTAUS?encoding=none": (400, "invalid-input"),
        f"{TAPE}/preview/DTAUS?encoding=%00": (400, "invalid-input"),
        f"{TAPE}/files/DTAUS?text=1&encoding=zlib": (400, "invalid-input"),
        f"{TAPE}/files/DTAUS?text=1&rdw=1": (400, "invalid-input"),
        "/api/volumes/a.txt/records": (415, "unknown-format"),
        "/api/volumes/a.txt/findings": (415, "unknown-format"),
    }
    answers = {path: client.get(path) for path in refusals}
    assert {path: (answer.status_code, answer.json()["error"]) for path, answer in answers.items()} == refusals
    assert client.post(f"{TAPE}/files").status_code == 405
    assert client.get(f"{TAPE}/records?limit=10000").status_code == 200


def test_the_answers_have_the_shapes_that_openapi_gives(serve, tape):
    from pydantic import TypeAdapter

    from mediavol.media.picture import Picture
    from mediavol.service.http import schemas

    client, checked = serve(tape), set()
    document = client.get("/openapi.json").json()
    assert {"bearer": []} in document["security"]
    for path, methods in document["paths"].items():
        if schema := methods["get"]["responses"]["200"]["content"].get("application/json"):
            name = schema["schema"]["$ref"].rpartition("/")[2]
            response = client.get(path.format(id="pay.aws", name="DTAUS"))
            shape = TypeAdapter(getattr(schemas, name, Picture))
            assert shape.dump_python(shape.validate_json(response.content, strict=True), mode="json") == response.json()
            checked.add(name)
    views = {"Records", "Summary", "Preview"}
    assert checked == {"Volumes", "Overview", "Description", "Files", "Picture", "Findings", *views}


def test_a_card_gets_a_pin_only_when_a_locked_file_is_read(serve, cards, monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "123456")
    trace, before = [], (cards / "egk_g21.xml").read_bytes()
    client = serve(cards / "egk_g21.xml", auth=str(cards / "hba_doctor.xml"), trace=trace.append, writable=True)
    assert {client.get(CARD + route).status_code for route in ("", "/files", "/picture", "/files/PD.xml")} == {200}
    assert not [line for line in trace if "hba_doctor" in line or "APPEND" in line]
    assert client.get(f"{CARD}/files/NFD.xml").content == (cards / "egk_g21.nfd.xml").read_bytes()
    assert "Penicillin" in str(client.get(f"{CARD}/summary/NFD.xml").json()["parts"])
    assert (pins_sent(trace), sum("APPEND" in line for line in trace)) == (1, 1)
    assert (cards / "egk_g21.xml").read_bytes() == before


def test_a_wrong_pin_costs_one_try_however_often_a_client_asks(serve, cards, monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "654321")
    trace = []
    client = serve(cards / "egk_g21.xml", auth=str(cards / "hba_doctor.xml"), trace=trace.append)
    for route in "files/NFD.xml", "files/NFD.xml", "records/DPE.xml", "preview/NFD.xml":
        assert client.get(f"{CARD}/{route}").status_code == 403
    client.get(f"{CARD}/findings")
    assert pins_sent(trace) == 1
