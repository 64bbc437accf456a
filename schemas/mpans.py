"""MPANs: the 13-digit core names a metering point, and its first two digits name the distribution network."""

import re

# The 14 regional networks, as in Elexon's Market Domain Data. Higher numbers are independent ones, in any GSP Group.
_GROUP_OF_NETWORK = dict(zip(map(str, range(10, 24)), (f"_{letter}" for letter in "ABCDEFGPNJHKLM"), strict=True))


def core(name: str) -> str:
    """An id as it is matched: in capitals; and an MPAN without separators, or the eight characters before its core."""
    mpan = re.fullmatch(r"(?:S?\d{5}[A-Z\d]{3})?(\d{13})", re.sub(r"^'|[\s-]", "", name.upper()))
    return mpan[1] if mpan else " ".join(name.upper().split())


def mpan_group(name: str) -> str | None:
    """The GSP Group of an MPAN on a regional network."""
    digits = core(name)
    return _GROUP_OF_NETWORK.get(digits[:2]) if re.fullmatch(r"\d{13}", digits) else None
