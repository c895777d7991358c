import json

import pytest
from typer.testing import CliRunner

from app.allocation import allocate
from app.cli import cli
from tests.allocation.problems import town

PROBLEM = town(40)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.json").write_text(json.dumps(PROBLEM.to_dict()))
    (tmp_path / "broken.json").write_text('{"workload": {"r0": NaN}, "participants": []}')
    return lambda *arguments: CliRunner().invoke(cli, ["allocate", *arguments])


def test_it_writes_the_plan_and_sums_it_up(run, tmp_path):
    result = run("problem.json", "--seed", "3", "-o", "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert result.exit_code == 0
    assert plan["assignments"] == allocate(PROBLEM, "tapp-plus", seed=3).assignments
    assert result.stderr.startswith(f"tapp-plus: {plan['summary']['recruited']} recruited")


def test_without_a_file_to_write_the_plan_goes_to_standard_output(run):
    plan = json.loads(run("problem.json", "--algorithm", "tapp").stdout)
    assert (plan["algorithm"], len(plan["phases"])) == ("tapp", 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["broken.json"], "broken.json: workload.r0: expected a whole number"),
        (["missing.json"], "missing.json: No such file"),
        (["."], "Is a directory"),
        (["problem.json", "--algorithm", "magic"], "choose from tapp-plus, tapp"),
        (["problem.json", "-o", "nowhere/plan.json"], "the folder nowhere does not exist"),
    ],
)
def test_bad_input_gives_one_line_and_leaves_the_old_plan(run, tmp_path, arguments, message):
    (tmp_path / "plan.json").write_text("old")
    result = run("-o", "plan.json", *arguments)
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert message in line
    assert (tmp_path / "plan.json").read_text() == "old"
