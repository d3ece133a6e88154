"""Python beside the command line."""

import csv
import os
from pathlib import Path

import aposteriori
import meshio
import numpy as np
import pytest

CASES = {
    "crack": ["stop.dofs=3000"],
    "lshape": ["method.element='P1'", "stop.dofs=3000", "output.meshes='all'", "output.matrices=true"],
    "lshape-eigen": ["method.element='hp'", "eigen.count=3", "stop={tolerance=1e-4}"],
    "smooth": ["method.element='CR'", "method.estimator='residual'", "stop.dofs=1500"],
    "radiating-rod": [],
}


def without_times(summary):
    levels = [{**level, "seconds": None} for level in summary["levels"]]
    return {**summary, "levels": levels, "seconds": None, "files": None}


def overrides(settings):
    tomllib = pytest.importorskip("tomllib")
    pairs = (setting.split("=", 1) for setting in settings)
    return {key: tomllib.loads(f"value = {text}")["value"] for key, text in pairs}


@pytest.mark.parametrize("name", CASES)
def test_summaries_and_saved_files_are_those_of_the_command(name, root, command):
    path, settings = root / "configs" / f"{name}.toml", [*CASES[name], "expect={}"]
    result = aposteriori.run(path, overrides(settings), threads=3)
    assert os.listdir() == []
    summary = command("run", path, "--out", "theirs", *(f"--set={setting}" for setting in settings))
    assert without_times(result.summary) == without_times(summary)

    result.save("ours")
    assert sorted(os.listdir("ours")) == sorted(os.listdir("theirs")) == summary["files"]
    with_times = {"summary.json", "convergence.csv", "checkpoint.bin", "report.html"}
    for file in set(summary["files"]) - with_times:
        assert Path("ours", file).read_bytes() == Path("theirs", file).read_bytes(), file

    with open("ours/convergence.csv") as file:
        rows = list(csv.DictReader(file))
    assert list(result.levels) == list(rows[0]) and result.levels["dofs"].dtype.kind == "i"
    for column, values in result.levels.items():
        np.testing.assert_array_equal(values, [float(row[column] or "nan") for row in rows])


def test_the_mesh_is_the_one_that_meshio_reads(root):
    result = aposteriori.run(root / "configs/lshape.toml", {"method.element": "P1", "stop.dofs": 1000})
    result.save("out")
    mesh = meshio.read("out/solution.vtu")
    np.testing.assert_array_equal(result.points, mesh.points[:, :2])
    np.testing.assert_array_equal(result.cells, mesh.cells_dict["triangle"])
    np.testing.assert_array_equal(result.values, mesh.point_data["u"].ravel())


@pytest.mark.parametrize("element", ["P2", "hp"])
def test_values_at_points_are_the_probes(element, root):
    points = np.array([[0.3, 0.4], [-0.7, 0.01], [-1, -1]])
    settings = {"method.element": element, "stop.dofs": 1000, "output.probes": points}
    result = aposteriori.run(root / "configs/lshape.toml", settings)
    probes = result.summary["probes"]
    assert result(*points.T).tolist() == [probe["value"] for probe in probes]
    assert result.gradient(*points.T).tolist() == [[probe["gradient_x"], probe["gradient_y"]] for probe in probes]


def test_the_command_goes_on_from_a_saved_result(root, command):
    path = root / "configs/lshape.toml"
    aposteriori.run(path, {"stop.dofs": 1000, "expect": {}}).save("out")
    resumed = command("run", path, "--out", "out", "--resume", "--set=stop.dofs=3000", "--set=expect={}")
    unbroken = aposteriori.run(path, {"stop.dofs": 3000, "expect": {}})
    assert without_times(resumed) == without_times(unbroken.summary)
    assert resumed["levels"][0]["seconds"] < resumed["levels"][-1]["seconds"]


def test_recover_gives_the_numbers_of_its_command(root, command):
    command("run", root / "configs/smooth.toml", "--set=stop.dofs=2000", "--set=expect={}", "--out", "other")
    summary = command("recover", "other/solution.vtu", "--field", "u", "--out", "out")
    mesh, recovered = meshio.read("other/solution.vtu"), meshio.read("out/recovered.vtu")
    found = aposteriori.recover(mesh.points, mesh.cells[0].data, mesh.point_data["u"].ravel())
    assert found.estimate == summary["estimate"]
    np.testing.assert_array_equal(found.indicators, recovered.cell_data["indicator"][0].ravel())
