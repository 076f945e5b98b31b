"""The record of CALINX Rx 3.0 (revised 18 November 2011), with its code lists and conditions."""

from dataclasses import dataclass

from mediavol.media.formats.calinx.fields import ClaimField, Code, Count, Date, Digits, Filler, Signed, Text

SIZE = 612

ORIGINAL, CORRECTION, DELETION, REPLACEMENT = "00", "02", "03", "05"
NEW, OVERWRITE, DELETE = "00", "01", "02"
PAID, REVERSED = "0", "1"


def _numbered(*meanings: str, width: int = 1) -> dict[str, str]:
    return {f"{code:0{width}d}": meaning for code, meaning in enumerate(meanings)}


_OTHER = {"99": "Other"}
_VERSIONS = {"20": "Version 2.0", "30": "Version 3.0"}
_ACTIONS = {ORIGINAL: "Original", CORRECTION: "Correction", DELETION: "Deletion", REPLACEMENT: "Replacement"}
_INDICATORS = {NEW: "New record", OVERWRITE: "Overwrite existing record", DELETE: "Delete existing record"}
_PATIENT_IDS = _numbered("Not defined", "Plan's ID, not SSN-based", "Plan's ID, SSN-based", "SSN", width=2) | _OTHER
_GENDERS = _numbered("Not specified", "Male", "Female")
_RELATIONS = _numbered(
    "Not specified",
    "Cardholder",
    "Spouse",
    "Male child",
    "Female child",
    "Minor dependent",
    "Adult dependent",
    "Previous spouse",
    "Not used",
    "Other",
)
_PRODUCT_IDS = (
    _numbered("Not defined", "GPI", "AHFS", "GCN", "SMART Key", width=2) | {"97": "Trading partner defined"} | _OTHER
)
_REFILLS = _numbered("New", "Refill", width=2)
_DRUG_TYPES = _numbered(
    "Not specified", "Single source brand", "Branded generic", "Generic", "OTC", "Multi-source brand"
)
_FORMULARY = {"Y": "Yes", "N": "No", "Z": "Unknown"}
_PLACES = (
    _numbered(
        "Not specified",
        "Home",
        "Inter-care",
        "Nursing care",
        "Long-term care",
        "Rest home",
        "Boarding home",
        "Skilled care facility",
        "Sub-acute care facility",
        "Acute care facility",
        "Outpatient/ambulatory",
        "Hospice",
        width=2,
    )
    | _OTHER
)
_STATUSES = {PAID: "Paid", REVERSED: "Reversed"}
_PROVIDER_IDS = (
    _numbered(
        "Not defined",
        "DEA number",
        "State license number",
        "National prescriber ID",
        "Tax ID",
        "Social security number",
        "HIN",
        "Assigned by the health plan",
        width=2,
    )
    | _OTHER
)
_SELECTIONS = _numbered(
    "No product selection indicated",
    "Substitution not allowed by prescriber",
    "Substitution allowed: patient's choice",
    "Substitution allowed: pharmacist's choice",
    "Substitution allowed: generic not in stock",
    "Substitution allowed: brand dispensed as generic",
    "Override",
    "Substitution not allowed: brand mandated by law",
    "Substitution allowed: generic not on the market",
    "Payor defined exemption",
)
_PRODUCT_LINES = _numbered(
    "Unknown",
    "Commercial (HMO/POS)",
    "Medicare Risk",
    "Senior, other",
    "MediCal",
    "Healthy Families",
    "Other government",
)

FIELDS: tuple[ClaimField, ...] = (
    Text(1, "Health Plan Name", 1, 10, "R"),
    Text(2, "Health Plan ID", 11, 20, "R"),
    Digits(3, "Batch Number", 21, 25, "R"),
    Date(4, "Run Date", 26, 33, "R"),
    Code(5, "Version/Release Number", 34, 35, "R", _VERSIONS),
    Digits(6, "Submission Number", 36, 37, "R"),
    Code(7, "Action Code", 38, 39, "R", _ACTIONS),
    Code(8, "Record Indicator", 40, 41, "C", _INDICATORS),
    Text(9, "Recipient ID", 42, 51, "O"),
    Text(10, "Patient ID", 52, 69, "R"),
    Code(11, "Alternate Patient ID Qualifier", 70, 71, "C", _PATIENT_IDS),
    Text(12, "Alternate Patient ID", 72, 89, "O"),
    Text(13, "Patient Last Name", 90, 104, "R"),
    Text(14, "Patient First Name", 105, 116, "R"),
    Date(15, "Date of Birth", 117, 124, "R"),
    Code(16, "Patient Gender", 125, 125, "R", _GENDERS),
    Code(17, "Patient Relation", 126, 126, "R", _RELATIONS),
    Text(18, "Patient Employer", 127, 141, "O"),
    Date(19, "Date Rx Filled", 142, 149, "R"),
    Digits(20, "NDC", 150, 160, "R"),
    Text(21, "Label Name", 161, 190, "R"),
    Code(22, "Alternate Product Code ID Qualifier", 191, 192, "C", _PRODUCT_IDS),
    Text(23, "Alternate Product ID", 193, 210, "O"),
    Text(24, "Generic Name", 211, 240, "O"),
    Text(25, "Brand Name", 241, 270, "O"),
    Text(26, "Strength", 271, 278, "O"),
    Text(27, "Dosage Form", 279, 286, "O"),
    Text(28, "Route of Administration", 287, 294, "O"),
    Signed(29, "Quantity Dispensed", 295, 305, "R", 3),
    Signed(30, "Days Supply", 306, 309, "R", 0),
    Code(31, "New/Refill Indicator", 310, 311, "R", _REFILLS),
    Count(32, "Refill Number", 312, 313, "C"),
    Text(33, "Prescription Number", 314, 320, "R"),
    Code(34, "Drug Type", 321, 321, "R", _DRUG_TYPES),
    Code(35, "Formulary Status", 322, 322, "O", _FORMULARY),
    Text(36, "Pharmacy ID Chain Code", 323, 327, "O"),
    Text(37, "Pharmacy ID NCPDP Code", 328, 334, "O"),
    Code(38, "Place of Service", 335, 336, "O", _PLACES),
    Date(39, "Date Billed", 337, 344, "O"),
    Signed(40, "Co-pay Amount", 345, 352, "R", 2),
    Signed(41, "Net Amount Due", 353, 360, "R", 2),
    Signed(42, "Ingredient Cost", 361, 368, "R", 2),
    Text(43, "Product Type", 369, 372, "R"),
    Text(44, "Claim Number", 373, 387, "R"),
    Code(45, "Payment Status", 388, 388, "R", _STATUSES),
    Code(46, "Prescriber ID Qualifier", 389, 390, "R", _PROVIDER_IDS),
    Text(47, "Prescriber ID", 391, 408, "R"),
    Text(48, "Provider Last Name", 409, 423, "O"),
    Text(49, "Provider First Name", 424, 435, "O"),
    Code(50, "PCP ID Qualifier", 436, 437, "C", _PROVIDER_IDS),
    Text(51, "PCP ID", 438, 455, "O"),
    Text(52, "PCP Last Name", 456, 470, "O"),
    Text(53, "PCP First Name", 471, 485, "O"),
    Text(54, "Provider Group", 486, 499, "C"),
    Code(55, "PSC/DAW", 500, 500, "O", _SELECTIONS),
    Code(56, "Product Line Category Code", 501, 501, "R", _PRODUCT_LINES),
    Text(57, "Prescription ID", 502, 513, "O"),
    Filler(58, "Blank", 514, 531, "O"),
    Filler(59, "Filler", 532, 612, "O"),
)
FIELD = {field.number: field for field in FIELDS}

PLAN, BATCH, SUBMISSION, ACTION, INDICATOR = (FIELD[number] for number in (2, 3, 6, 7, 8))
FILLED, PRESCRIPTION, CLAIM, STATUS, RESERVED = (FIELD[number] for number in (19, 33, 44, 45, 58))
HEADER = tuple(FIELD[number] for number in (1, 2, 3, 4, 5, 6, 7, 9))
"""The same in each record of a file."""
AMOUNTS = tuple(field for field in FIELDS if isinstance(field, Signed))
"""What a reversal negates (endnote 45)."""
MONEY = tuple(field for field in AMOUNTS if field.places == 2)
SHORTEST = max(field.last for field in FIELDS if field.status == "R")
"""A line that has only lost trailing blanks is at least this long."""


@dataclass(frozen=True)
class Condition:
    """`field` is filled if and only if `on` holds one of `codes`; or, without codes, anything."""

    field: ClaimField
    on: ClaimField
    codes: tuple[str, ...] = ()


CONDITIONS = (
    Condition(INDICATOR, ACTION, (ORIGINAL,)),
    Condition(FIELD[11], FIELD[12]),
    Condition(FIELD[22], FIELD[23]),
    Condition(FIELD[32], FIELD[31], ("01",)),
    Condition(FIELD[50], FIELD[51]),
    Condition(FIELD[54], FIELD[56], tuple("123456")),
)
