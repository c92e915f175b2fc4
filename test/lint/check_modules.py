# SPDX-License-Identifier: BSL-1.0
"""Checks that the sources keep to the floor plan, and exits with 1 if not."""

import re
import sys
from collections.abc import Iterator

from floor_plan import BASES, ROOT, module_of, reach

HEAVY = re.compile(r"boost/(beast|url|asio/ssl|asio\.hpp)|openssl|pcre2|sqlite3|libpq|yaml|cctz")

# The portable modules reach the system through text/system/platform.cpp. The other two files there
# serve reprise::workflow alone.
POSIX = re.compile(
    r"^(?!boost/|openssl/|pcre2|utf8proc).*\.h$|^text/system/(descriptor|temporary_file)\.hpp$"
)
PORTABLE = reach("batch") | reach("telemetry")
MAY_USE_POSIX = {
    f"src/text/system/{name}" for name in ("platform.cpp", "descriptor.hpp", "temporary_file.hpp")
}

# The start of a path, what may not stand in the code there, and why.
BANNED = [
    ("src/config/", r"\bco_(await|return|yield)\b", "config only reads; put it in steps"),
    ("", r"\bdynamic_(pointer_)?cast\b", "let the interface offer what is needed"),
]

MOST_FILES_IN_A_FOLDER = 24

# A decision goes by a failure's kind, code and other facts, and never by searching its message.
ERROR_TEXT = r"(?:(?:\.|->)(?:message|error|stop_cause|what\(\)|error_type\(\))|failure_context)"
SEARCH = re.compile(
    rf"{ERROR_TEXT}\.(?:r?find\w*|starts_with|ends_with|substr|compare)\("
    rf"|\b(?:contains|contains_any|split|replace_all|is_one_of)\([^,;]*{ERROR_TEXT}\b"
    rf'|{ERROR_TEXT} [!=]= "[^"]'
)
MAY_SEARCH = {
    "src/store/failure_cause.cpp": "it groups failures by their cause",
    "src/llm/errors/error_kind.cpp": "the text is the server's",
}


def fault_in_include(file: str, bracket: str, included: str) -> str | None:
    """What is wrong with one include of a file, whose path is from the root."""
    is_ours = bracket == '"' or included.startswith("reprise/")
    if file.startswith("example/"):
        is_inside = "/detail/" in included or (ROOT / "src" / included).exists()
        return "an example may use only the public headers" if is_ours and is_inside else None
    if file.startswith("include/") and (bracket == '"' or HEAVY.search(included)):
        return "a public header may not include this"
    own = module_of(file.removeprefix("include/reprise/").removeprefix("src/"))
    if own not in BASES:
        return f"the module '{own}' has no place in the layers"
    if own in PORTABLE and file not in MAY_USE_POSIX and POSIX.search(included):
        return "this module is portable; go through text/system/platform.hpp"
    other = module_of(included.removeprefix("reprise/"))
    return f"{own} does not stand on {other}" if is_ours and other not in reach(own) else None


def faults_in_line(file: str, line: str) -> Iterator[str]:
    found = re.match(r'#include ([<"])(.+)[>"]', line)
    if found and (fault := fault_in_include(file, found[1], found[2])):
        yield f"{found[2]}: {fault}"
    for start, pattern, reason in BANNED:
        if file.startswith(start) and (used := re.search(pattern, line.split("//")[0])):
            yield f"{used[0]}: {reason}"


def faults_in_searches(file: str, source: str) -> Iterator[str]:
    for found in SEARCH.finditer(source) if file not in MAY_SEARCH else ():
        number = source.count("\n", 0, found.start()) + 1
        yield f"{file}:{number}: this searches an error's text; give the failure the fact instead"


def faults_in_folders() -> Iterator[str]:
    for top in ("include", "src", "example"):
        for folder in (ROOT / top, *(ROOT / top).rglob("*/")):
            if (count := sum(path.is_file() for path in folder.iterdir())) > MOST_FILES_IN_A_FOLDER:
                yield f"{folder.relative_to(ROOT)}: {count} files are too many; split it by subject"


def faults_in_picture() -> Iterator[str]:
    page = (ROOT / "doc/architecture.md").read_text()
    drawn = {
        (module, base)
        for module, bases in re.findall(r"^ +(\w+) --> (.+)$", page, re.M)
        for base in bases.split(" & ")
    }
    planned = {(module, base) for module, bases in BASES.items() for base in bases}
    for module, base in sorted(drawn ^ planned):
        yield f"doc/architecture.md: the picture and the plan differ in {module} --> {base}"


def faults() -> Iterator[str]:
    for folder in ("include", "src", "example"):
        for path in sorted((ROOT / folder).rglob("*.[ch]pp")):
            file = str(path.relative_to(ROOT))
            for number, line in enumerate(path.read_text().splitlines(), 1):
                yield from (f"{file}:{number}: {fault}" for fault in faults_in_line(file, line))
            yield from faults_in_searches(file, path.read_text())
    yield from faults_in_folders()
    yield from faults_in_picture()


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
