import pytest
from hypothesis import HealthCheck, settings
from support import made_up_rates

from hsdla.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit code, output and error output."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def refused(cli):
    """Runs a command that must be refused as bad input, and returns its one-line message."""

    def run(*arguments):
        code, out, err = cli(*arguments)
        assert (code, out) == (2, "")
        assert len(err.splitlines()) == 1
        return err

    return run


@pytest.fixture
def quick_probe(monkeypatch):
    """Fixed rates in place of the seconds that measuring the machine takes."""

    monkeypatch.setattr("hsdla.harness.sweep.probe", made_up_rates)
    monkeypatch.setattr("hsdla.harness.process.probe", made_up_rates)
