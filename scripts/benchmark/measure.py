"""Runs every program in turn on each work, and prints medians and ratios as Markdown."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import accuracy
from goals import GOALS
from works import FIRST_EIGENVALUE, WORKS, Work

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Result:
    seconds: float
    dofs: int
    error: float
    reached: bool
    memory: int


def execute(command: list[str]) -> tuple[Any, int]:
    """The JSON that a command prints, and its peak memory in bytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return json.loads(output[output.index("{") :]), usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def peer(name: str, work: Work, solver: str, limit: float) -> Result:
    script = str(HERE / f"peer_{name}.py")
    result, memory = execute([sys.executable, script, json.dumps(asdict(work)), solver, str(limit)])
    return Result(**result, memory=memory)


def ours(binary: str, work: Work, folder: str) -> Callable[[], Result]:
    """A first run finds the true errors; the timed ones repeat its levels."""
    config = HERE.parents[1] / "configs" / f"{'lshape-eigen' if work.eigenvalues else 'lshape'}.toml"
    settings = ["expect={}", "output={report=false,meshes='none'}", f"method.element=P{work.degree}"]
    if work.eigenvalues:
        settings += [f"eigen.count={work.eigenvalues}"]

    def run(stop: str) -> tuple[Any, int]:
        options = [f"--set={setting}" for setting in [*settings, f"stop={{{stop}}}"]]
        return execute([binary, "run", str(config), "--json", "--quiet", "--out", folder, *options])

    levels = run(f"dofs={work.dofs}")[0]["levels"]
    # The peers do not correct their eigenvalues, so ours is compared without its correction.
    error = abs(levels[-1]["eigenvalues"][0]["value"] - FIRST_EIGENVALUE) if work.eigenvalues else levels[-1]["error"]

    def timed() -> Result:
        summary, memory = run(f"levels={len(levels)}")
        seconds = summary["seconds"]
        loop = seconds["total"] - seconds.get("errors", 0) - seconds["output"]
        return Result(loop, levels[-1]["dofs"], error, True, memory)

    return timed


def fastest_solver(name: str, work: Work, limit: float) -> str:
    """Tries both solvers on a smaller run."""
    if work.eigenvalues:
        return "direct"
    small = replace(work, dofs=work.dofs // 5)
    trials = {solver: peer(name, small, solver, limit / 5) for solver in ("multigrid", "direct")}
    return min(trials, key=lambda solver: (not trials[solver].reached, trials[solver].seconds / trials[solver].dofs))


def programs(work: Work, options: argparse.Namespace, folder: str) -> dict[str, Callable[[], Result]]:
    solver = fastest_solver("ngsolve", work, options.limit)
    entries: dict[str, Callable[[], Result]] = {
        "aposteriori": ours(options.binary, work, folder),
        f"NGSolve, {solver}": partial(peer, "ngsolve", work, solver, options.limit),
    }
    small = replace(work, dofs=int(options.skfem_share * work.dofs))
    solver = fastest_solver("skfem", small, options.limit)
    entries[f"scikit-fem, {solver}"] = partial(peer, "skfem", small, solver, options.limit)
    return entries


def report(name: str, work: Work, results: dict[str, list[Result]]) -> None:
    """Ratios are per dof."""
    base = None
    for program, runs in results.items():
        seconds, memory, last = median(run.seconds for run in runs), median(run.memory for run in runs), runs[-1]
        base = base or (seconds / last.dofs, memory / last.dofs)
        constant = last.error * last.dofs ** (work.degree / (1 if work.eigenvalues else 2))
        cells = [
            name,
            program + ("" if last.reached else " (stopped short)"),
            f"{last.dofs:,}",
            f"{seconds:.2f}",
            f"{1e6 * seconds / last.dofs:.2f}",
            f"{memory / 1e6:.0f}",
            f"{last.error:.2e}",
            f"{constant:.3g}",
            f"{seconds / last.dofs / base[0]:.1f}",
            f"{memory / last.dofs / base[1]:.1f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("works", nargs="*", default=[*GOALS, *WORKS], help="some of A1 to A8 and W1 to W3")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--limit", type=float, default=60, help="seconds after which a peer starts no further level")
    parser.add_argument("--skfem-share", type=float, default=0.1, help="the share of the dofs that scikit-fem runs to")
    options = parser.parse_intermixed_args()
    if unknown := set(options.works) - {*GOALS, *WORKS}:
        parser.error(f"there is no work {min(unknown)}")
    if goals := [name for name in options.works if name in GOALS]:
        accuracy.report(options.binary, goals, options.repeats, options.limit)
    if works := [name for name in options.works if name in WORKS]:
        by_size(works, options)


def by_size(names: list[str], options: argparse.Namespace) -> None:
    print("\n| work | program | dofs | seconds | µs/dof | MB | error | error × dofs^rate | time ratio | memory ratio |")
    print("|---|---|" + "--:|" * 8)
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            entries = programs(WORKS[name], options, folder)
            rounds = [{program: run() for program, run in entries.items()} for _ in range(options.repeats)]
            report(name, WORKS[name], {program: [results[program] for results in rounds] for program in entries})


if __name__ == "__main__":
    main()
