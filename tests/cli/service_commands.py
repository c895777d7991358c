"""The service's commands, run in this process with the given settings."""

from typer.testing import CliRunner

from app.cli import cli


def run(*arguments, **settings):
    environment = {f"CROWDVEIL_{name.upper()}": str(value) for name, value in settings.items()}
    return CliRunner().invoke(cli, list(map(str, arguments)), env=environment, catch_exceptions=False)


def refusal(*arguments, **settings):
    result = run(*arguments, **settings)
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (1, "")
    return line
