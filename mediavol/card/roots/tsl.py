"""gematik's trust list (TSL), as far as it holds CV certificates (gemSpec_TSL, TIP1-A_5965).

The list's own signature is not checked. It need not be trusted: an eGK verifies each certificate that it is given.
"""

import base64
import time
from collections.abc import Iterator
from typing import IO, Any
from urllib.parse import urlsplit

from lxml import etree

from mediavol.media.errors import DeviceError, InvalidInputError, LimitError

REAL_CARDS = "https://download.tsl.ti-dienste.de/ECC/ECC-RSA_TSL.xml"
TEST_CARDS = "https://download-ref.tsl.ti-dienste.de/ECC/ECC-RSA_TSL-ref.xml"
ROOT = "TrustServiceStatusList"
LARGEST = 16 << 20

_SILENCE, _PATIENCE = 30, 300  # seconds without a byte, and for all of them
_BY_HAND = "Try again later, or fetch the file in another way and give it to 'mediavol card roots add'."


def too_large(where: str) -> LimitError:
    return LimitError(f"it is past the limit of {LARGEST >> 20} MiB for a trust list", where=where)


def certificates(data: bytes, where: str) -> Iterator[tuple[str, bytes]]:
    """Each CV certificate's place and bytes. What is not Base64 gives none."""
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True))
    except etree.XMLSyntaxError as error:
        message = "it is no CV certificate, and no whole trust list: the XML is not well-formed"
        raise InvalidInputError(message, where=f"{where}, line {error.lineno or 1}") from None
    if root.tag.rpartition("}")[2] != ROOT:
        raise InvalidInputError(f"it is no trust list: its root element is not {ROOT}", where=where)
    for element in root.iter("{*}CVCertificate"):
        try:
            content = base64.b64decode(element.text or "")
        except ValueError:
            content = b""
        yield f"line {element.sourceline}", content


def download(url: str) -> bytes:
    from http.client import HTTPException
    from urllib import request

    class Redirection(request.HTTPRedirectHandler):
        def redirect_request(self, req: request.Request, fp: IO[bytes], *args: Any, **kwargs: Any) -> Any:
            fp.close()  # or its body would be read, without any limit
            return super().redirect_request(req, fp, *args, **kwargs)

    # Not `urlopen`, which would also follow an address, or a redirection, to a file or an FTP server.
    opener = request.OpenerDirector()
    for handler in (
        request.ProxyHandler(),
        request.HTTPHandler(),
        request.HTTPSHandler(),
        Redirection(),
        request.HTTPErrorProcessor(),
        request.HTTPDefaultErrorHandler(),
        request.UnknownHandler(),
    ):
        opener.add_handler(handler)
    data, deadline = bytearray(), time.monotonic() + _PATIENCE
    try:
        if urlsplit(url).scheme not in ("http", "https"):
            hint = "A file goes to 'mediavol card roots add'."
            raise InvalidInputError("it is no http: or https: address", where=url, hint=hint)
        with opener.open(url, timeout=_SILENCE) as answer:
            while piece := answer.read1(1 << 16):
                data += piece
                if len(data) > LARGEST:
                    raise too_large(url)
                if time.monotonic() > deadline:
                    raise TimeoutError(f"it takes more than the limit of {_PATIENCE} seconds")
    except (OSError, HTTPException, ValueError) as error:
        reason = error if hasattr(error, "code") else getattr(error, "reason", error)
        raise DeviceError(f"the trust list could not be downloaded: {reason}", where=url, hint=_BY_HAND) from None
    return bytes(data)
