"""The folders, files and passwords that the driver uses (gemSpec_eGK_ObjSys 4.3.2 and 4.5.2)."""

from dataclasses import dataclass

from mediavol.card.documents.kinds import DPE_DOCUMENT, NFD_DOCUMENT, Kind


@dataclass(frozen=True)
class File:
    """An elementary file. `size` is its usual one; the card has the last word."""

    name: str
    fid: int
    sfi: int
    size: int = 0


@dataclass(frozen=True)
class Password:
    name: str
    reference: int


@dataclass(frozen=True)
class Application:
    """A folder that holds one document and its status. `log_type` stands for it in the access log."""

    name: str
    kind: Kind
    aid: bytes
    data: File
    status: File
    log_type: str

    @property
    def folder(self) -> str:
        return f"DF.{self.name}"

    @property
    def document(self) -> str:
        return f"{self.name}.xml"

    @property
    def password(self) -> str:
        """The PIN that its owner can switch on and off."""
        return f"MRPIN.{self.name}"


# In the MF of an eGK, an HBA and an SMC-B
ATR = File("EF.ATR", 0x2F01, 0x1D)
GDO = File("EF.GDO", 0x2F02, 0x02, 12)
VERSION = File("EF.Version2", 0x2F11, 0x11)
CA_CERTIFICATE = File("the CA's CV certificate", 0x2F07, 0x07, 220)
ROLE_CERTIFICATE = File("the role's CV certificate", 0x2F06, 0x06, 222)

# On an HBA and an SMC-B
ESIGN = bytes.fromhex("A000000167455349474E")
HOLDER_CERTIFICATES = (File("the RSA certificate", 0xC500, 0x01), File("the ECC certificate", 0xC506, 0x06))

HCA = bytes.fromhex("D27600000102")
PD = File("EF.PD", 0xD001, 0x01, 850)
VD = File("EF.VD", 0xD002, 0x02, 1250)
STATUS_VD = File("EF.StatusVD", 0xD00C, 0x0C, 25)
LOGGING = File("EF.Logging", 0xD006, 0x06)

NFD = Application(
    "NFD",
    NFD_DOCUMENT,
    bytes.fromhex("D27600014407"),
    File("EF.NFD", 0xD010, 0x10, 12075),
    File("EF.StatusNFD", 0xD00E, 0x0E, 25),
    log_type="b",
)
DPE = Application(
    "DPE",
    DPE_DOCUMENT,
    bytes.fromhex("D27600014408"),
    File("EF.DPE", 0xD01B, 0x1B, 1725),
    File("EF.StatusDPE", 0xD018, 0x18, 25),
    log_type="c",
)
APPLICATIONS = (NFD, DPE)

MAIN_PIN = 0x01
"""PIN.CH, or PIN.SMC. Every MRPIN shares its secret and its counter."""

# On G2 an application's passwords lie in its folder, and count as verified only while that stays selected.
_REFERENCES = {
    "G2": {"MRPIN.NFD": 0x83, "MRPIN.NFD_READ": 0x87, "MRPIN.DPE": 0x84, "MRPIN.DPE_READ": 0x88},
    "G2.1": {"MRPIN.NFD": 0x03, "MRPIN.NFD_READ": 0x07, "MRPIN.DPE": 0x04},
}


def passwords(generation: str) -> dict[str, Password]:
    """An eGK's passwords by name."""
    references = {"PIN.CH": MAIN_PIN, "MRPIN.home": 0x02, **_REFERENCES.get(generation, {})}
    return {name: Password(name, reference) for name, reference in references.items()}


def generation(version: tuple[int, ...]) -> str:
    """From the version of the object system, which a card of the first generation does not tell."""
    return "G2.1" if version >= (4, 4, 0) else "G2" if version >= (4, 0, 0) else "G1"
