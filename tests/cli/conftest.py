import logging
import signal
import sys

import pytest

from codesign.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command within this process, in an empty folder, and checks its exit status. Gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    logger = logging.getLogger("codesign")
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "propagate", True)
    level = logger.level
    on_interrupt = signal.getsignal(signal.SIGINT)

    def command(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["ptcodesign", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    yield command
    logger.setLevel(level)
    signal.signal(signal.SIGINT, on_interrupt)


@pytest.fixture
def log(write):
    """A made-up log of current pulses, which serves to age, fit and forecast."""
    rows = [f"{t},{5 * (t % 60 > 30)},{4.1 - t / 4e3 - 0.1 * (t % 60 > 30)},25\n" for t in range(500)]
    return write("time_s,current_a,voltage_v,temperature_c\n" + "".join(rows), "log.csv")
