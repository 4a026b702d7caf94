import shlex

import pytest

import fixedmargins as fm
from fixedmargins.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fm.datasets.load_finches().to_csv("finches.csv")

    def run(command, status=0):
        try:
            returned = main(shlex.split(command))
        except SystemExit as stop:
            returned = stop.code
        out, err = capsys.readouterr()
        assert returned == status, err
        return out, err

    return run
