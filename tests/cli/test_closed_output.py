"""A command finishes its files whatever becomes of its output."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer import Exit

from swapway.cli.output import guarded, print_text

TINY = Path(__file__).parents[1] / "experiments" / "stored" / "tiny.toml"


def test_a_study_is_whole_though_nobody_reads_its_progress_or_its_answer(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = ["-m", "swapway", "compare", TINY, "--controllers", "asap", "--runs", "1", "--jobs", "1"]
    done = subprocess.run(
        [sys.executable, *command, "--out", tmp_path], stdout=writing, stderr=writing, check=False
    )
    os.close(writing)
    assert done.returncode == 0
    assert (tmp_path / "report.html").read_text(encoding="utf-8").rstrip().endswith("</html>")


def test_an_output_that_is_full_is_an_error_once_the_work_is_done(monkeypatch, capsys):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    finished = []
    with pytest.raises(Exit), guarded():
        print_text("the answer")
        finished.append(True)
    assert finished and "The output could not be written: No space left" in capsys.readouterr().err
