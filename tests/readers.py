"""Opens what a run writes with other people's readers: `python tests/readers.py BINARY`. Needs scipy and meshio."""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
from scipy.io import mmread
from scipy.sparse.linalg import eigsh, spsolve

CONFIGS = Path(__file__).resolve().parent.parent / "configs"


def run(config, folder, *settings):
    options = [
        word
        for setting in (*settings, "expect={}", "stop={dofs=900}", "output.matrices=true")
        for word in ("--set", setting)
    ]
    subprocess.run([sys.argv[1], "run", CONFIGS / config, "--quiet", "--out", folder, *options], check=True)
    return json.loads((folder / "summary.json").read_text())["levels"]


def scipy_solves_the_system(folder):
    run("checkerboard.toml", folder, "method.solver=direct")
    stiffness, load, ours = (mmread(folder / f"{name}.mtx") for name in ("stiffness", "load", "solution"))
    assert np.allclose(spsolve(stiffness.tocsc(), load.toarray()), ours.toarray().ravel(), rtol=0, atol=1e-11)


def scipy_finds_the_eigenvalues(folder):
    # So many are searched for in windows.
    ours = [row["value"] for row in run("drum-1.toml", folder, "eigen={count=40}")[-1]["eigenvalues"]]
    theirs = eigsh(mmread(folder / "stiffness.mtx").tocsc(), 40, mmread(folder / "mass.mtx").tocsc(), sigma=0)[0]
    assert np.allclose(ours, np.sort(theirs), rtol=1e-6, atol=0)


def meshio_opens_meshes_and_fields(folder):
    for element in ("P1", "P2", "P3", "CR"):
        last = run("checkerboard.toml", folder, f"method.element={element}")[-1]
        solution = meshio.read(folder / "solution.vtu")
        assert sum(len(block.data) for block in solution.cells) == last["cells"]
        assert np.isclose(np.linalg.norm(np.concatenate(solution.cell_data["indicator"])), last["estimate"])
    for name in ("a.msh", "a.vtu", "a.mesh"):
        subprocess.run(
            [sys.argv[1], "mesh", "convert", folder / "mesh.msh", folder / name], check=True, capture_output=True
        )
        assert len(meshio.read(folder / name).cells_dict["triangle"]) == last["cells"]
    assert {"q1", "outer"} <= set(meshio.read(folder / "mesh.msh").field_data)


def meshio_opens_fields_of_high_degree(folder):
    last = run("nist/02-lshape.toml", folder)[-1]
    solution = meshio.read(folder / "solution.vtu")
    degrees = np.concatenate(solution.cell_data["degree"])
    assert (len(degrees), degrees.min(), degrees.max()) == (last["cells"], last["degree_min"], last["degree_max"])
    x, y = solution.points[:, :2].T
    exact = np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * (np.arctan2(y, x) % (2 * np.pi)))
    assert np.abs(solution.point_data["u"].ravel() - exact).max() < last["error"]


def python_opens_tables_and_pictures(folder):
    levels = run("drum-1.toml", folder)
    with open(folder / "convergence.csv", newline="") as table:
        assert [float(row["estimate"]) for row in csv.DictReader(table)] == [level["estimate"] for level in levels]
    for name in ("convergence", "mesh", "eigenfunctions"):
        assert ElementTree.parse(folder / f"{name}.svg").getroot().tag.endswith("svg")


if __name__ == "__main__":
    checks = [
        scipy_solves_the_system,
        scipy_finds_the_eigenvalues,
        meshio_opens_meshes_and_fields,
        meshio_opens_fields_of_high_degree,
        python_opens_tables_and_pictures,
    ]
    for check in checks:
        with tempfile.TemporaryDirectory() as scratch:
            check(Path(scratch))
    print(f"readers: {len(checks)} passed, 0 failed")
