"""A digest of emsplan's source. Installs from git differ under one version number."""

import hashlib
from functools import cache
from pathlib import Path

_PRESENTATION = ("ui", "dashboard", "cli")


@cache
def source_digest(package: Path = Path(__file__).parents[1]) -> str:
    """SHA-256 of the modules that compute results, whether their lines end in LF or CRLF."""
    digest = hashlib.sha256()
    for file in sorted(package.rglob("*.py")):
        if file.relative_to(package).parts[0] not in _PRESENTATION:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
