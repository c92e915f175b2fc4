# SPDX-License-Identifier: BSL-1.0
"""Entries of the Debian changelogs on this machine, each with what dpkg reads from it."""

import gzip
import hashlib
import re
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from pathlib import Path

from harness import BenchError, run

# A small model on two cores has no time for longer ones.
LONGEST_ENTRY = 300


@dataclass(frozen=True)
class Entry:
    text: str
    truth: dict[str, object]


def digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


def newest_short_entries() -> dict[str, str]:
    """One entry for each source package, by its name."""
    found: dict[str, str] = {}
    for file in sorted(Path("/usr/share/doc").glob("*/changelog.Debian.gz")):
        if not file.exists():
            continue
        with gzip.open(file, "rt", errors="replace") as log:
            entries = re.findall(r"^\S+ \(.*?^ -- [^\n]*", log.read(50_000), re.M | re.S)
        short = next((entry for entry in entries if len(entry) <= LONGEST_ENTRY), None)
        if short:
            found.setdefault(short.split()[0], short)
    return found


def truth_of(text: str, folder: Path) -> dict[str, object]:
    (folder / "changelog").write_text(text + "\n")
    lines = run(["dpkg-parsechangelog", "--file", folder / "changelog"]).splitlines()
    fields = dict(line.split(": ", 1) for line in lines if re.match(r"\w+: ", line))
    return {
        "package": fields["Source"],
        "version": fields["Version"],
        "urgency": fields["Urgency"],
        "date": parsedate_to_datetime(fields["Date"]).date().isoformat(),
        "closes": sorted(int(bug) for bug in fields.get("Closes", "").split()),
    }


def entries(count: int, for_tuning: bool, folder: Path) -> list[Entry]:
    """The hash of its name puts a package among those for tuning or for the report, never both."""
    found = newest_short_entries()
    shuffled = sorted(found, key=digest)
    names = [name for name in shuffled if (digest(name)[-1] % 3 == 0) == for_tuning]
    if len(names) < count:
        raise BenchError(f"{count} changelogs are needed, and /usr/share/doc has {len(names)}")
    return [Entry(found[name], truth_of(found[name], folder)) for name in names[:count]]
