# SPDX-License-Identifier: BSL-1.0
"""A filter for Doxygen, which prints a public header with its declarations in its module's group.

Every line keeps its number.
"""

import re
import sys
from pathlib import Path

from floor_plan import ROOT, module_of


def grouped(header: Path) -> str:
    module = module_of(str(header.resolve().relative_to(ROOT / "include/reprise")))
    opening, closing = f"/** @addtogroup {module} */ /** @{{ */", "/** @} */"
    source = header.read_text()
    if "\nnamespace reprise" not in source:
        return source.replace("#pragma once", opening) + closing
    public = r"namespace (?:reprise(?:::\w+)?|feedback)"
    source = re.sub(rf"^{public} {{$", lambda line: f"{line[0]} {opening}", source, flags=re.M)
    return re.sub(rf"^}} // {public}$", f"{closing} }}", source, flags=re.M)


if __name__ == "__main__":
    print(grouped(Path(sys.argv[1])))
