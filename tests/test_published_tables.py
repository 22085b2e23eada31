"""Every value printed in the four papers. docs/plants.md describes the data file."""

import csv
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import sweep
from tests.studies import plant

with (Path(__file__).parent / "data" / "published_tables.csv").open(newline="") as file:
    ROWS = list(csv.DictReader(file))
TABLES = defaultdict(list)
for row in ROWS:
    TABLES[row["plant"], row["table"]].append(row)


def settings(row):
    return {name: float(value) for name, value in (s.split("=") for s in row["set"].split())}


def cases():
    for (name, table), rows in TABLES.items():
        for method in ("expm", "rk4", "contour") if rows[0]["time"] else ("auto",):
            yield pytest.param(name, table, method, id=f"{name}-{table}-{method}")


@pytest.mark.parametrize(("name", "table", "method"), list(cases()))
def test_table(name, table, method):
    rows = TABLES[name, table]
    study = plant(
        name,
        sweep={axis: sorted({settings(row)[axis] for row in rows}) for axis in settings(rows[0])},
        measures=sorted({row["measure"] for row in rows}),
        solver={"method": method},
    )
    cube = sweep.run(study)
    for row in rows:
        at = settings(row) | ({"time": float(row["time"])} if row["time"] else {})
        value = cube[row["measure"]].sel(indexers=at).item()
        # `computed` has ten significant digits.
        assert value == pytest.approx(float(row["computed"]), rel=1e-9, abs=0), row
        agrees = abs(value - float(row["printed"])) <= float(row["tolerance"])
        assert agrees == (row["agrees"] == "yes"), row


def test_the_docs_give_each_plants_counts():
    page = (Path(__file__).parents[1] / "docs" / "plants.md").read_text(encoding="utf-8")
    printed = Counter(row["plant"] for row in ROWS)
    agreeing = Counter(row["plant"] for row in ROWS if row["agrees"] == "yes")
    assert (printed.total(), agreeing.total()) == (1397, 1244)
    for name, count in printed.items():
        states = len(plant(name).model.states)
        assert f"| `{name}` | {states} | {count} | {agreeing[name]} |" in page
