"""Print pip constraints that hold each of the product's dependencies at the lowest version that it allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parent.with_name("pyproject.toml").read_text("utf-8"))["project"]
requirements = list(project["dependencies"])
for extra, of_the_extra in project["optional-dependencies"].items():
    if extra not in ("test", "dev"):
        requirements += of_the_extra
for requirement in requirements:
    if lower_bound := re.match(r"([\w-]+)>=([\w.]+)", requirement):
        print(f"{lower_bound[1]}=={lower_bound[2]}")
