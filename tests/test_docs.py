"""The manual's examples run as printed."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_example_study_runs_from_python_and_opens_in_xarray(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pumps.yaml").write_text(blocks("studies.md", "yaml")[0])
    names = {}
    for code in blocks("running.md", "python") + blocks("cubes.md", "python"):
        exec(code, names)
    assert dict(names["cube"].sizes) == {"lambda": 50, "mu": 3, "time": 31}
