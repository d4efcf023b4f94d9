"""Print the dependencies of pyproject.toml, each pinned to its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path(sys.argv[1]).read_text("utf-8"))["project"]["dependencies"]:
    if re.match(r"[\w-]+<[\w.]+;", requirement):  # an upper bound for one platform
        continue
    if not (bound := re.fullmatch(r"([\w.\[\]-]+)>=([\w.]+)(,<[\w.]+)?", requirement)):
        sys.exit(f"{requirement}: expected name>=version, with at most an upper bound after it")
    print(f"{bound[1]}=={bound[2]}")
