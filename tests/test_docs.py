"""The manual's examples run as printed."""

import re
from pathlib import Path

from tests.studies import command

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


def test_the_modelling_guide_prints_what_it_shows(tmp_path):
    (tmp_path / "station.yaml").write_text(blocks("subsystems.md", "yaml")[0])
    for line in blocks("subsystems.md", "sh")[0].splitlines():
        done = command(*line.split()[1:], cwd=tmp_path)
    assert done.stdout == blocks("subsystems.md", "text")[0]
