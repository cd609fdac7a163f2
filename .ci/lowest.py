"""Print each dependency at the lowest version that pyproject.toml allows, for pip's --requirement."""

import re
import tomllib
from pathlib import Path

for line in tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]:
    if bound := re.match(r"(.+?)>=([0-9.]+)", line):
        print(f"{bound[1]}=={bound[2]}")
