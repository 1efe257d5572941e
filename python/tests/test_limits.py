"""Limits, progress, threads and Ctrl-C, in a call and in the installed command."""

import json
import signal
import subprocess
import sys
import threading
from datetime import timedelta
from pathlib import Path

import pytest

import tokenfire

# No search of this net ends by itself. The limits only keep a failing test from running for ever.
ENDLESS = tokenfire.generate("kanban", 50)
BACKSTOP = {"time_limit": 60, "max_memory": "2G", "threads": 1}


@pytest.mark.parametrize("limit", [0.05, "50ms", timedelta(milliseconds=50)])
def test_a_time_limit_gives_a_warning_and_what_is_known(limit):
    with pytest.warns(tokenfire.IncompleteWarning, match="time-limit"):
        found = ENDLESS.explore(time_limit=limit, max_memory="2G")
    assert (found.complete, found.stopped_by) == (False, "time-limit")


def test_a_memory_limit_counts_what_the_call_adds():
    program = """if True:
        import resource, tokenfire
        def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        import numpy
        held = b"x" * (400 << 20)
        assert tokenfire.generate("kanban", 3).explore(max_memory="40M").markings == 58400
        before = peak()
        try:
            tokenfire.generate("kanban", 50).markings(max_memory="40M", time_limit=60)
        except tokenfire.StoppedError as error:
            print(error.stopped_by, peak() - before)
    """
    cause, megabytes = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True).stdout.split()
    assert cause == "max-memory"
    assert 20 <= int(megabytes) <= 44


def test_ctrl_c_from_another_thread_stops_a_search():
    # That thread can run only if the search has released the interpreter lock.
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            ENDLESS.explore(max_markings=30_000_000, markings="first.csv", max_memory="2G")
    finally:
        timer.join()
        signal.signal(signal.SIGINT, before)
    # A search that had gone on to its limit would have left the file.
    assert not Path("first.csv").exists()


def test_progress_comes_on_the_callers_thread_and_can_stop_the_search():
    seen = []

    def watch(progress):
        seen.append((threading.current_thread(), progress.unit, progress.found))
        if progress.found > seen[0][2]:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        ENDLESS.explore(progress=watch, **BACKSTOP)
    assert {own[:2] for own in seen} == {(threading.current_thread(), "markings")}


def test_the_progress_line_is_shown_and_cleared(capsys):
    with pytest.warns(tokenfire.IncompleteWarning):
        ENDLESS.explore(progress=True, **BACKSTOP | {"time_limit": 2})
    *_, last, blanks, rest = capsys.readouterr().err.split("\r")
    assert " markings, depth " in last
    assert (blanks, rest) == (" " * len(last), "")


def test_the_command_has_its_exit_codes_and_starts_its_processes(script, command):
    assert subprocess.run([script, "check", "bench-nets/cell.net", "--require", "live"]).returncode == 1
    assert subprocess.run([sys.executable, "-m", "tokenfire", "explore", "missing.net"]).returncode == 2
    found = command("explore", "bench-nets/cell.net", "--processes", "2")
    assert (found["markings"], len(found["processes"])) == ("20", 2)


def test_the_command_answers_after_ctrl_c(script):
    ENDLESS.save("endless.net")
    words = [script, "explore", "endless.net", "-v", "--json", "--time-limit=60", "--max-memory=2G"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "reading" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        answer, remarks = process.communicate()
    assert (process.returncode, json.loads(answer)["stopped_by"]) == (3, "interrupt")
    assert "Traceback" not in remarks


def test_the_package_imports_no_optional_one():
    program = "import sys, tokenfire; tokenfire.generate('zhao', 1).graph(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True).stdout.split()
    assert {"tokenfire", "numpy", "networkx", "pm4py", "snakes"} & set(loaded) == {"tokenfire"}
