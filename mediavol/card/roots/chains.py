"""The ways over cross certificates to a CA's certificate (gemSpec_Kon, TUC_KON_005)."""

from collections import deque
from collections.abc import Iterable, Iterator

from mediavol.card import ecdsa
from mediavol.card.cvc import Certificate

Chain = tuple[Certificate, ...]
"""In the order of import: each certificate holds the key that has signed the next."""


def chains_to(last: Certificate, crossing: Iterable[Certificate]) -> Iterator[Chain]:
    """Chains of one cross certificate or more that end in `last`, the shortest first.

    Different keys may share a name, so each link is verified. Only a card can verify a chain's first certificate.
    """
    unused, queue = list(crossing), deque[Chain]([(last,)])
    while queue:
        chain = queue.popleft()
        passed = {each.car for each in chain}
        for link in [each for each in unused if each.car not in passed and _has_signed(each, chain[0])]:
            unused.remove(link)
            queue.append((link, *chain))
            yield queue[-1]


def _has_signed(issuer: Certificate, certificate: Certificate) -> bool:
    key = ecdsa.public_key(issuer.public_point) if issuer.chr == certificate.car else None
    return key is not None and ecdsa.verify(key, ecdsa.digest(key, certificate.body), certificate.signature)
