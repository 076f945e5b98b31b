import gzip
import itertools
import struct
from types import SimpleNamespace

import pytest
from cryptography import x509
from lxml import etree

from mediavol.card import tlv
from mediavol.card.cvc import Certificate
from mediavol.emulators.card import markup, rules
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.loading import load
from mediavol.emulators.card.objects import CardAccessKey, File, LifeCycle, Password, RecordFile
from tests.emulators.card.terminal import DPE, ESIGN, HCA, MF, NFD, import_certificate, ok, status, unlock, verify
from tests.support import mediavol, sample

APPLICATIONS = {"nfd": (NFD, "90", "8E"), "dpe": (DPE, "9B", "98")}
ROLES = {
    "hba_doctor": ("read write erase", "read write erase"),
    "smcb": ("read write erase", "read write erase"),
    "hba_pharmacist": ("read", ""),
    "hba_paramedic": ("read", ""),
    "hba_pharmacist_2019": ("", ""),
    "terminal": ("hide show", "write erase hide show"),
}


def permitted(egk, application):
    folder, data, _ = APPLICATIONS[application]
    actions = {"read": f"00B0{data}00 01", "write": f"00D6{data}00 01 00", "erase": f"000E{data}00"}
    done = []
    for action, apdu in (actions | {"hide": "00040000", "show": "00440000"}).items():
        status(egk, folder)
        done += [action] * (status(egk, apdu) == "9000")
    return " ".join(done)


@pytest.mark.parametrize("stem", ["egk_g2", "egk_g21", "egk_blank"])
@pytest.mark.parametrize("partner", ROLES)
def test_the_role_table_without_the_insured_persons_pin(card, stem, partner):
    egk = unlock(card(stem), card(partner))
    assert (permitted(egk, "nfd"), permitted(egk, "dpe")) == ROLES[partner]


@pytest.mark.parametrize(
    ("stem", "partner", "application", "reference", "actions"),
    [
        ("egk_g2", "hba_pharmacist_2019", "nfd", "87", "read"),
        ("egk_g21", "hba_pharmacist_2019", "nfd", "07", "read"),
        ("egk_g2", "terminal", "dpe", "88", "read write erase hide show"),
        ("egk_g21", "terminal", "dpe", "01", "read write erase hide show"),
        ("egk_g2", None, "nfd", "02", ""),
        ("egk_g21", None, "nfd", "02", "hide show"),
        ("egk_g2", None, "dpe", "02", "read hide show"),
        ("egk_g21", None, "dpe", "02", "read hide show"),
    ],
)
def test_what_the_insured_persons_pin_adds(card, stem, partner, application, reference, actions):
    egk = unlock(card(stem), card(partner)) if partner else card(stem)
    ok(egk, APPLICATIONS[application][0])
    assert verify(egk, reference) == "9000"
    assert permitted(egk, application) == actions


def objects(path):
    _, sources = load(markup.Document(path.read_bytes()).root)
    return {source.owner.attributes["id"]: item for item, source in sources.items() if "id" in source.owner.attributes}


def decisions(item):
    """What the rules say to each command, for each pair of PINs and flags."""
    sfi = getattr(item, "sfi", None) or 0
    reference = item.identifier | (0x80 if item.parent.parent else 0) if isinstance(item, Password) else 0
    headers = ["00B00000", "00D60000", "00D00000", "000E0000", "800E0000", f"800E{0x80 + sfi:02X}00", "00B20104"]
    headers += [f"00E200{sfi * 8:02X}", "00440000", "00040000", "00880000", "002A00BE", "80840000"]
    headers += [f"{start}{reference:02X}" for start in ("002000", "802000", "002400", "002600", "002800", "002C01")]
    pins = (None, 0x01, 0x02, 0x03, 0x04, 0x07, 0x83, 0x84, 0x87, 0x88)
    flags = [{number, *more} for number in (0, 14, 15, 17, 18, 19, 20, 22, 23, 29, 30, 31, 32) for more in ((), (33,))]
    everything = SimpleNamespace(use_password=lambda _: True, has_rights=lambda _: True, is_protected=lambda _: False)
    found = set()
    for state, header in itertools.product(LifeCycle, map(bytes.fromhex, headers)):
        if rules.allows(item.rules, state, 1, header, everything):
            for pin, held in itertools.product(pins, flags):
                given = SimpleNamespace(
                    use_password=lambda wanted, pin=pin: wanted == pin, is_protected=lambda _: False
                )
                given.has_rights = lambda needed, held=held: needed.flags <= held
                found.add((state, header, pin, *held, rules.allows(item.rules, state, 1, header, given)))
    return found


@pytest.mark.parametrize(("own", "theirs"), [("egk_g2", "egk_g2_filled"), ("egk_g21", "egk_g21_empty")])
def test_every_object_is_placed_and_guarded_as_in_gematiks_image(cards, own, theirs):
    model = objects(sample(f"egk/cards/{theirs}.xml"))
    for name, item in objects(cards / f"{own}.xml").items():
        fields = ["fid", "sfi", "size", "transaction_mode"] if isinstance(item, File) else []
        fields += ["structure", "max_records", "max_length"] if isinstance(item, RecordFile) else []
        fields += ["identifier", "enabled"] if isinstance(item, Password) else []
        assert [getattr(item, field) for field in fields] == [getattr(model[name], field) for field in fields], name
        assert [folder.aids for folder in item.path()] == [folder.aids for folder in model[name].path()], name
        assert decisions(item) == decisions(model[name]), name


def test_without_contacts_each_command_needs_the_protection_that_gematiks_image_demands(cards):
    def protections(item):
        reference = getattr(item, "identifier", 0) if isinstance(item, Password) else 0
        headers = ["00B00000", "00D60000", "000E0000", "00B20104", "00E20030", "00440000", "002A00BE", "00880000"]
        headers += ["00860000"] * isinstance(item, CardAccessKey)
        headers += [f"{start}{reference:02X}" for start in ("002000", "802000", "002400", "002600", "002C01")]
        held = [(), ("SMMAC(02)",), ("SMMAC(02)", "SMCMDENC"), ("SMMAC(02)", "SMRSPENC")]
        status = SimpleNamespace(use_password=lambda _: True, has_rights=lambda _: True)
        for header, each in itertools.product(headers, held):
            status.is_protected = each.__contains__
            yield header, each, rules.allows(item.rules, LifeCycle.ACTIVATED, 1, bytes.fromhex(header), status, "CL")

    model = objects(sample("egk/cards/egk_g21_empty.xml"))
    for name, item in objects(cards / "egk_g21.xml").items():
        assert set(protections(item)) ^ set(protections(model[name])) == set(), name


def stored(egk, sfi):
    data = ok(egk, f"00B0{sfi}00 000000")
    length = int.from_bytes(data[:2])
    assert data[2 + length - 1 :].strip(b"\0") == b""
    return gzip.decompress(data[2 : 2 + length])


def validate(document, schema):
    parser = etree.XMLParser(load_dtd=False, no_network=True)
    etree.XMLSchema(etree.parse(sample(f"egk/xsd/fa/{schema}.xsd"), parser)).assertValid(etree.fromstring(document))


@pytest.mark.parametrize(("stem", "insured_id"), [("egk_g2", b"M000000019"), ("egk_g21", b"E000000025")])
def test_the_documents_on_the_card_are_those_beside_it(card, cards, stem, insured_id):
    egk = unlock(card(stem), card("smcb"))
    for application, (folder, data, state) in APPLICATIONS.items():
        ok(egk, folder)
        assert stored(egk, data) == (cards / f"{stem}.{application}.xml").read_bytes()
        assert insured_id in stored(egk, data)
        assert ok(egk, f"00B0{state}00 00") == b"020240506093000" + bytes.fromhex("0000000000 0010000000")
    ok(egk, HCA)
    assert insured_id in stored(egk, "81")


@pytest.mark.parametrize("stem", ["egk_g2", "egk_g21"])
def test_the_documents_are_valid(card, cards, stem):
    validate((cards / f"{stem}.nfd.xml").read_bytes(), "nfds/NFD_Document_v1_4")
    validate((cards / f"{stem}.dpe.xml").read_bytes(), "nfds/DPE_Document")
    egk = unlock(card(stem), card("smcb"))
    ok(egk, HCA)
    data = ok(egk, "00B08200 000000")
    start, end, protected_start, protected_end = struct.unpack(">4H", data[:8])
    assert gzip.decompress(data[protected_start : protected_end + 1]) == stored(egk, "83")
    for document in (stored(egk, "81"), gzip.decompress(data[start : end + 1]), stored(egk, "83")):
        validate(document, "vsds/Schema_VSD")


def test_the_blank_card_was_never_written(card):
    egk, full = unlock(card("egk_blank"), card("smcb")), card("egk_g21")
    for folder, *files in APPLICATIONS.values():
        ok(egk, folder)
        assert [set(ok(egk, f"00B0{sfi}00 000000")) for sfi in files] == [{0}, {0}]
    assert ok(egk, HCA) + stored(egk, "81") == ok(full, HCA) + stored(full, "81")


@pytest.mark.parametrize(
    ("stem", "aid", "version"),
    [
        ("egk_g2", "d2760001448000", "040302"),
        ("egk_g21", "d2760001448000", "040502"),
        ("hba_doctor", "d27600014601", "040700"),
        ("terminal", "d27600014606", "040800"),
    ],
)
def test_a_card_says_what_it_is_and_does_not_expire(card, stem, aid, version):
    one = card(stem)
    assert tlv.find(ok(one, "00B201F4 00"), 0x61, 0x4F).value.hex() == aid
    assert tlv.find(ok(one, "00B09100 00"), 0xEF, 0xC1).value.hex() == version
    certificate = Certificate.parse(ok(one, "00B08600 00"))
    assert (certificate.chr[2:], certificate.not_after.year) == (ok(one, "00B08200 00")[2:], 2099)


@pytest.mark.parametrize("sfi", ["81", "86"])
@pytest.mark.parametrize(
    ("stem", "subject"),
    [("hba_doctor", ["DE", "Musterärztin", "Dora", "Dora Musterärztin"]), ("smcb", ["DE", "Musterpraxis"])],
)
def test_the_x509_certificates_name_the_holder(card, stem, subject, sfi):
    one = card(stem)
    ok(one, ESIGN)
    assert [part.value for part in x509.load_der_x509_certificate(ok(one, f"00B0{sfi}00 000000")).subject] == subject


def test_the_command(tmp_path, card):
    folder = tmp_path / "new" / "cards"
    result = mediavol("emulate", "cards", folder, status=0)
    assert sorted(line.split()[0] for line in result.text.splitlines()) == sorted(map(str, folder.iterdir()))
    assert len(result.text.splitlines()) == 17
    assert "123456" in result.stderr
    egk = open_image(folder / "egk_g2.xml")
    ok(egk, MF)
    assert import_certificate(egk, ok(card("hba_doctor"), "00B08700 00")) == "6A80", "each set has its own keys"


def test_nothing_is_written_if_one_file_is_in_the_way(tmp_path):
    (tmp_path / "smcb.xml").write_text("mine")
    assert "--force" in mediavol("emulate", "cards", tmp_path, status=2).stderr
    assert "not a folder" in mediavol("emulate", "cards", tmp_path / "smcb.xml", status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    mediavol("emulate", "cards", tmp_path, "--force", status=0)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with open_image(tmp_path / "terminal.xml", writable=True):
        assert "another program" in mediavol("emulate", "cards", tmp_path, "--force", status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
