"""Progress shows in a terminal and in Jupyter, and a pipe never sees it."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.usefixtures("compiled")
PROGRAM = """
import pespbench as pb
import pespbench.report.figure_files
pespbench.report.figure_files.rendered = lambda figure, kind: b"<svg></svg>"
pb.solve(pb.load("lines:lines=60:changes=900"), time_limit=1.5, only="timetable"{more})
pb.run_experiment({{"instances": "square:n=3", "basis": "bfs"}}, "sweep"{more})
pb.compare("bfs", baseline="paton", suite="square:n=3", seeds=1{more})
print("done")
"""
SIGNS = ["objective", "[1/1]", "/2]"]  # of solve, run_experiment and compare


def in_a_terminal(program):
    """What the program writes to stdout, which is a pipe, and to stderr, which is a terminal."""
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as run:
        os.close(theirs)
        screen = b""
        try:
            while chunk := os.read(ours, 4096):
                screen += chunk
        except OSError:  # how Linux says that the other side is closed
            pass
        os.close(ours)
        return run.stdout.read().decode(), screen.decode()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_it_unless_it_is_turned_off():
    anew = "import os; os.mkdir('anew'); os.chdir('anew'); os.write(2, b'turned off')"
    out, screen = in_a_terminal(PROGRAM.format(more="") + anew + PROGRAM.format(more=", progress=False"))
    assert out == "done\n" * 2 and screen.endswith("turned off")
    assert [sign for sign in SIGNS if sign not in screen] == []


def test_a_pipe_gets_nothing():
    done = subprocess.run([sys.executable, "-c", PROGRAM.format(more="")], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("done\n", "")


def test_a_notebook_shows_it_and_keeps_none_of_it():
    updates = []

    class Watching(NotebookClient):
        def process_message(self, message, cell, index):
            if message["msg_type"] == "update_display_data":
                updates.append(message["content"]["data"].get("text/plain", ""))
            return super().process_message(message, cell, index)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(PROGRAM.format(more=""))])
    Watching(notebook, timeout=200).execute()
    assert [sign for sign in SIGNS if sign not in " ".join(updates)] == []
    kept = [output.get("text") or output.data.get("text/plain", "") for output in notebook.cells[0].outputs]
    assert "".join(kept) == "done\n"
