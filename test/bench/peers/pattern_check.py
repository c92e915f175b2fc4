# SPDX-License-Identifier: BSL-1.0
"""Names each field of the answer on standard input that breaks its pattern in the given schema."""

import json
import re
import sys

if __name__ == "__main__":
    fields, answer = json.loads(sys.argv[1])["properties"], json.load(sys.stdin)
    lines = [
        f"$.{name}: it is not in the right form"
        for name, rules in fields.items()
        if not re.search(rules.get("pattern", ""), str(answer.get(name)))
    ]
    sys.exit("\n".join(lines) or 0)
