"""The interpreter's lock, signals, the terminal, forks and the wheel's command."""

import json
import os
import pty
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import aposteriori

# Only so that a test which hangs does end.
PATIENCE = 60


def script(text, **options):
    return subprocess.run([sys.executable, "-c", textwrap.dedent(text)], timeout=PATIENCE, check=True, **options)


def test_another_thread_runs_during_a_run_and_ctrl_c_ends_it():
    # Without the signal, this run would go on for hours; and only a thread that gets the lock can send it.
    script("""
        import os, signal, threading, time
        import aposteriori
        def count():
            return len(os.listdir("/proc/self/task"))
        def interrupt():
            while count() <= before + 1:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run = aposteriori.run
        problem = {"mesh": {"rectangle": {}}, "equation": {"source": 1}}
        before = count()
        try:
            threading.Thread(target=interrupt).start()
            run(problem, {"method.fraction": 1e-6, "stop.dofs": 10**7})
            raise SystemExit("the run was not interrupted")
        except KeyboardInterrupt:
            pass
        while count() > before:
            time.sleep(0.01)
        assert len(run(problem, {"stop.levels": 2}).levels["dofs"]) == 2
    """)


def test_runs_side_by_side_give_the_same_bits(square):
    def estimates(threads):
        settings = {"equation.source": "exp(x)", "equation.exact": "-exp(x)", "stop.dofs": 5000}
        return aposteriori.run(square, settings, threads=threads).levels["estimate"].tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(estimates, [1, 2, 3, None])) == 4 * [estimates(1)]


def test_a_forked_process_can_run_too():
    script("""
        import multiprocessing
        import aposteriori
        def estimate(number):
            problem = {"mesh": {"rectangle": {"divisions": 80}}, "equation": {"source": 1}, "stop": {"levels": 1}}
            result = aposteriori.run(problem)
            assert result._repr_html_() and not result.quantities
            result.save(f"out-{number}")
            found = aposteriori.recover(result.points, result.cells, result.values)
            return found.estimate, result(0.3, 0.4), *result.gradient(0.3, 0.4)
        first = estimate(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map(estimate, range(2)) == [first, first]
    """)


def test_progress_shows_on_a_terminal_alone():
    def text(progress):
        problem = {"mesh": {"rectangle": {}}, "equation": {"source": 1}, "stop": {"levels": 2}}
        return f"import aposteriori; aposteriori.run({problem}, progress={progress})"

    def on_terminal(progress):
        reader, writer = pty.openpty()
        script(text(progress), stderr=writer, env={**os.environ, "TERM": "xterm"})
        os.write(writer, b"end")
        shown = b""
        while not shown.endswith(b"end"):
            shown += os.read(reader, 1 << 16)
        return shown

    assert b"level 0, 289 dofs" in on_terminal(True)
    assert on_terminal(False) == b"end"
    piped = script(text(True), capture_output=True)
    assert piped.stdout == piped.stderr == b""


def test_only_a_plot_needs_matplotlib_and_the_command_not_even_numpy():
    script("""
        import sys
        sys.modules["matplotlib"] = None
        import aposteriori._command
        assert "numpy" not in sys.modules and "run" in dir(aposteriori)
        result = aposteriori.run({"mesh": {"rectangle": {}}})
        try:
            result.plot()
            raise SystemExit("there was a plot")
        except ImportError as error:
            assert "pip install matplotlib" in str(error)
    """)


def test_the_wheels_command_keeps_its_exit_codes_and_can_sweep(installed):
    def code(*arguments):
        return subprocess.run([installed, *arguments], capture_output=True, timeout=PATIENCE).returncode

    assert code("init", "lshape") == code("--help") == 0
    assert code("run", "absent.toml") == code("--no-such-option") == 2
    assert code("run", "lshape.toml", "--set=stop.levels=1") == 1
    options = ["--set=stop.levels=2", "--set=expect={}", "--vary=method.element=P1,P3", "--out=out"]
    assert code("sweep", "lshape.toml", *options) == 0
    summaries = [json.loads(path.read_text()) for path in Path("out").glob("*/summary.json")]
    assert sorted(own["problem"]["method"]["element"] for own in summaries) == ["P1", "P3"]
    assert summaries[0]["version"] == aposteriori.__version__
