import csv
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.lab.city import generated_city
from app.lab.evaluation import TRIALS_PER_CITY
from app.lab.evaluation_plots import PLOTS


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    city = generated_city(20)
    rows = (f"u{person},{lat},{lon}\n" for person, lat, lon in zip(city.person, city.lat, city.lon, strict=True))
    (tmp_path / "town.csv").write_text("user_id,lat,lon\n" + "".join(rows))
    return lambda *arguments: CliRunner().invoke(cli, ["evaluate", "-o", "out", *arguments])


def test_it_writes_every_plot_and_the_figures_behind_them(run, tmp_path):
    result = run("town.csv")
    assert result.exit_code == 0
    assert "tapp-plus" in result.stdout
    trials = list(csv.DictReader((tmp_path / "out/trials.csv").read_text().splitlines()))
    assert len(trials) == TRIALS_PER_CITY
    assert {trial["dangerous"] for trial in trials if trial["algorithm"] == "tapp-plus"} == {"0"}
    for name, plot in PLOTS.items():
        labels = set(ElementTree.parse(tmp_path / f"out/{name}.svg").getroot().itertext())
        assert {plot.label, "tapp-plus", "baseline2"} <= labels


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["town.csv", "missing.csv"], "missing.csv: No such file"),
        (["town.csv", "town.csv"], "another file is also called town"),
        (["town.csv", "--min-checkins", "99999"], "Lower --min-checkins"),
        (["town.csv", "-o", "town.csv"], "File exists"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(run, tmp_path, arguments, message):
    result = run(*arguments)
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert message in line
    assert not (tmp_path / "out").exists()
