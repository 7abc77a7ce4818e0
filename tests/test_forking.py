import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, threading
from scain_torch import Tracker

inside, forked = threading.Event(), threading.Event()

def waiting(queries):
    inside.set()
    forked.wait()
    return [[0, 0]] * len(queries)

senses = {"crane": {"bird": "a wading bird of the marsh", "machine": "a machine that lifts"}}
tracker = Tracker(senses)
tracker.hear("I saw a crane.")
threading.Thread(target=Tracker(senses, scorer=waiting).hear, args=["a crane"]).start()
inside.wait()
if not (child := os.fork()):
    signal.alarm(120)
    os._exit(tracker.hear("The bird waded through the marsh.")["crane"]["bird"] < 0.9)
forked.set()
raise SystemExit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_child_tracks_on_though_another_thread_was_inside_hear():
    assert subprocess.run([sys.executable, "-c", SCRIPT], check=False).returncode == 0
