"""A set of test cards that trust each other."""

from contextlib import ExitStack
from pathlib import Path

from mediavol.emulators.card.issuing import documents
from mediavol.emulators.card.issuing.egk import G2, G2_1, egk_image
from mediavol.emulators.card.issuing.people import DOCTOR, ERIKA, MAX
from mediavol.emulators.card.issuing.pki import Pki
from mediavol.emulators.card.issuing.professional import HBA, SMC_B, Professional, professional_image
from mediavol.emulators.card.issuing.signing import signed
from mediavol.emulators.card.objects import Transport
from mediavol.media.errors import InvalidInputError, from_os_error
from mediavol.media.host.files import StrPath, new_file, refuse_existing

_MEDICAL = "005D29DAA0BB00"
_PROFESSIONALS = {
    "hba_doctor": Professional(HBA, _MEDICAL, DOCTOR.surname, DOCTOR.given_name),
    "hba_pharmacist": Professional(HBA, "005C20DAA08300", "Musterapotheker", "Anton"),
    "hba_pharmacist_2019": Professional(HBA, "005C40DAA08300", "Musterapothekerin", "Alma"),
    "hba_paramedic": Professional(HBA, "00002002800200", "Mustersanitäter", "Sven"),
    "smcb": Professional(SMC_B, _MEDICAL, "Musterpraxis"),
    "smcb_transport": Professional(SMC_B, _MEDICAL, "Musterklinik", transport=Transport.TRANSPORT_PIN),
    "terminal": Professional(SMC_B, "00AE1ACDC1DC00", "Musterterminal"),
}

DESCRIPTIONS = {
    "egk_g2": "eGK G2 of Max Mustermann, with NFD and DPE",
    "egk_g21": "eGK G2.1 of Erika Mustermann, with NFD and DPE",
    "egk_blank": "eGK G2.1 of Erika Mustermann, NFD and DPE never written",
    "hba_doctor": "doctor's HBA: reads and writes NFD and DPE",
    "hba_doctor_root2": "the same under a second root: needs 'mediavol card roots add' with this folder",
    "hba_pharmacist": "pharmacist's HBA: reads the NFD",
    "hba_pharmacist_2019": "pharmacist's HBA of 2019: reads the NFD with the insured person's PIN",
    "hba_paramedic": "paramedic's HBA: reads the NFD",
    "smcb": "a practice's SMC-B: reads and writes NFD and DPE",
    "smcb_transport": "the same role, its PIN still in transport state",
    "terminal": "the insured person's terminal: hides and shows both, reads and writes the DPE",
    "egk_g2.nfd": "the NFD on egk_g2.xml",
    "egk_g2.dpe": "the DPE on egk_g2.xml",
    "egk_g21.nfd": "the NFD on egk_g21.xml",
    "egk_g21.dpe": "the DPE on egk_g21.xml",
    "root1_signs_root2": "cross certificate from the root of the other cards to the second root",
    "root2_signs_root1": "cross certificate for the way back",
}


def write_card_set(folder: StrPath, *, force: bool = False) -> dict[str, Path]:
    """The files written, by stem: cards, their documents, and cross certificates. Each set has keys of its own."""
    paths = {stem: Path(folder, f"{stem}.{'cvc' if '_signs_' in stem else 'xml'}") for stem in DESCRIPTIONS}
    if not force:
        for path in paths.values():
            refuse_existing(path)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InvalidInputError("it is not a folder", where=str(folder)) from None
    except OSError as error:
        raise from_os_error(error, folder) from error
    with ExitStack() as drafts:  # half a set would be of no use beside the rest of an older one
        for stem, content in _contents(Pki()).items():
            file = drafts.enter_context(new_file(paths[stem], force=force))
            file.write(content)
            file.flush()
    return paths


def _contents(pki: Pki) -> dict[str, bytes]:
    contents = {"egk_blank": egk_image(pki, 3, G2_1, ERIKA)}
    for stem, number, generation, person in (("egk_g2", 1, G2, MAX), ("egk_g21", 2, G2_1, ERIKA)):
        nfd, dpe = signed(documents.nfd(person), pki, documents.WRITTEN), documents.dpe(person)
        contents |= {stem: egk_image(pki, number, generation, person, nfd, dpe), f"{stem}.nfd": nfd, f"{stem}.dpe": dpe}
    for number, (stem, holder) in enumerate(_PROFESSIONALS.items(), 11):
        contents[stem] = professional_image(pki, number, holder)
    second = Pki(1)
    return contents | {
        "hba_doctor_root2": professional_image(second, 21, _PROFESSIONALS["hba_doctor"]),
        "root1_signs_root2": pki.root.cross_certificate(second.root),
        "root2_signs_root1": second.root.cross_certificate(pki.root),
    }
