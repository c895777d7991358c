import csv
import json
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.people import box
from tests.servers import crowdveil, environment_with

SMALL_CITY = ("forecast", "--people", "30")


def outcomes(folder):
    with (folder / "forecast.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_forecast_compares_maps_over_seeds_and_leaves_the_real_database_alone(tmp_path):
    environment = environment_with(data_dir=tmp_path / "data")
    options = ("--balanced", "1,4", "--waves", "1", "--seeds", "2", "--unreliable", "0", "--no-show", "0")
    pay = ("--cost-per-recruit", "0", "--pay-per-unit", "2")
    printed = crowdveil(*SMALL_CITY, *options, *pay, "-o", tmp_path, environment=environment).stdout

    rows = outcomes(tmp_path)
    assert [(row["regions"], row["seed"]) for row in rows] == [("1", "0"), ("1", "1"), ("4", "0"), ("4", "1")]
    assert [float(rows[0][name]) for name in ("delivered", "pay_per_reading", "home")] == [1, 2, 1]
    assert all(float(row["home"]) < 1 and float(row["pay"]) == 2 * int(row["uploaded"]) for row in rows[2:])
    assert "100–100%" in printed
    assert printed.rstrip().endswith("Nothing unsafe was released.")
    assert "Pay per reading" in "".join(ElementTree.parse(tmp_path / "forecast.svg").getroot().itertext())
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("arguments", "task", "message"),
    [
        ("--waves 0", None, "--waves takes whole numbers"),
        ("--balanced 4,many", None, "--balanced takes whole numbers"),
        ("--balanced 4 --grid 3", None, "choose one of"),
        ("--grid 2x3 --grid 3x2", None, "two of the maps have 6 regions"),
        ("--delivery rows", None, "readings or summaries"),
        ("--algorithm mine:solve", None, "only installed algorithms"),
        ("--privacy-threshold 0,4", None, "give one number"),
        ("--pay-per-unit much", None, "--pay-per-unit"),
        ("--min-checkins 5", None, "must be 20 or more"),
        ("--task absent.json", None, "absent.json: No such file"),
        ("", "{", "task.json: this is not JSON"),
        ("", "[]", "task.json: this must be a task"),
        ("", json.dumps({"workload": {"r0": 1}}), "task.json: title"),
        ("", json.dumps({"title": "Noise", "workload": {"r0": 1}}), "the regions of one map"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(tmp_path, monkeypatch, arguments, task, message):
    monkeypatch.chdir(tmp_path)
    if task:
        (tmp_path / "task.json").write_text(task)
        arguments += " --task task.json"
    result = CliRunner().invoke(cli, [*SMALL_CITY, *arguments.split()])
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    assert message in result.stderr
    assert not (tmp_path / "forecast").exists()


def test_a_fault_in_the_boundaries_is_told_once_for_all_maps(tmp_path):
    overlapping = [box(-180, -80, 0, 80), box(-1, -80, 170, 80)]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in overlapping]
    (file := tmp_path / "districts.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    # The output can't be written, which ends the command once the maps are made.
    result = CliRunner().invoke(cli, [*SMALL_CITY, "--boundaries", str(file), "--merge-to", "1,2", "-o", f"{file}/out"])
    assert result.stderr.count("Gave each overlap") == 1
    assert "Not a directory" in result.stderr


def test_reclaiming_brings_back_more_of_the_tasks_in_a_file(tmp_path):
    night = {"title": "Noise", "workload": {"r0": 40, "r1": 40}, "hours": {"from": "03:00", "to": "03:01"}}
    (tmp_path / "tasks.json").write_text(json.dumps([night, night | {"repeat": True}]))
    options = ("--balanced", "2", "--waves", "1,4", "--no-show", "0.5", "--task", tmp_path / "tasks.json")
    crowdveil(*SMALL_CITY, *options, "-o", tmp_path, environment=environment_with())

    once, reclaiming = outcomes(tmp_path)
    assert once["ordered"] == reclaiming["ordered"] == "160"
    assert float(once["delivered"]) < float(reclaiming["delivered"])
    assert int(once["recruited"]) < int(reclaiming["recruited"])
    assert float(reclaiming["route_km"]) > float(reclaiming["walk_km"]) == 0
