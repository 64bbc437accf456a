"""The release number, and a fingerprint of the code that computes results."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"


@cache
def code_version() -> str:
    """The release number plus a hash of the rules and built-in figures, so that an edited checkout shows too."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for folder in ("schemas", "transforms", "steps", "engine", "store"):
        for path in sorted((package / folder).rglob("*")):
            if path.suffix in (".py", ".csv"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"
