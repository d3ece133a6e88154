"""Writes the files in this folder with gmsh, meshio, VTK and scikit-fem, and has the first three open ours.

Usage: pip install gmsh meshio vtk scikit-fem; python tests/data/make.py path/to/aposteriori
Every mesh is the unit square. Where a format can say so, its halves are `left half` (tag 7) and `right` (8), and
its bottom is `floor` (7 too) and `edges` (9).
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import gmsh
import meshio
import numpy as np
import skfem
import vtk
from skfem.models.poisson import laplace

HERE = Path(__file__).resolve().parent


def square(size: float, groups: bool = True) -> None:
    gmsh.clear()
    geometry = gmsh.model.geo
    points = [geometry.addPoint(x, y, 0, size) for x, y in [(0, 0), (0.5, 0), (1, 0), (1, 1), (0.5, 1), (0, 1)]]
    lines = [geometry.addLine(points[i], points[(i + 1) % 6]) for i in range(6)]
    middle = geometry.addLine(points[1], points[4])
    loops = [[lines[0], middle, lines[4], lines[5]], [lines[1], lines[2], lines[3], -middle]]
    halves = [geometry.addPlaneSurface([geometry.addCurveLoop(loop)]) for loop in loops]
    geometry.synchronize()
    if groups:
        gmsh.model.addPhysicalGroup(2, halves[:1], 7, "left half")
        gmsh.model.addPhysicalGroup(2, halves[1:], 8, "right")
        gmsh.model.addPhysicalGroup(1, lines[:2], 7, "floor")
        gmsh.model.addPhysicalGroup(1, lines, 9, "edges")
    gmsh.model.mesh.generate(2)


def save(name: str, **options: float) -> None:
    defaults = {"MshFileVersion": 4.1, "Binary": 0, "SaveAll": 0, "SaveParametric": 0, "SaveGroupsOfNodes": 0}
    for key, value in (defaults | options).items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    # Some formats hold the name that they were written under.
    with contextlib.chdir(HERE):
        gmsh.write(name)


def by_gmsh() -> None:
    square(0.6)
    for version in (2.2, 4.1):
        save(f"gmsh-{version}.msh", MshFileVersion=version)
        save(f"gmsh-{version}-binary.msh", MshFileVersion=version, Binary=1)
        save(f"gmsh-{version}-parametric.msh", MshFileVersion=version, SaveParametric=1)
    save("gmsh-all.msh", SaveAll=1)
    save("gmsh.inp", SaveGroupsOfNodes=1)
    for name in ("gmsh.mesh", "gmsh.vtk"):
        save(name)
    gmsh.model.mesh.partition(2)
    save("gmsh-partitioned.msh")
    square(0.6, groups=False)
    save("gmsh-no-groups.msh")
    square(0.6)
    gmsh.model.mesh.setOrder(2)
    save("gmsh-order-2.inp")
    gmsh.model.mesh.setOrder(3)
    save("gmsh-order-3.msh")


def by_meshio_and_vtk() -> None:
    source = meshio.read(HERE / "gmsh-no-groups.msh")
    x, y = source.points[:, 0], source.points[:, 1]
    cells = [("triangle", np.concatenate([block.data for block in source.cells if block.type == "triangle"]))]
    mesh = meshio.Mesh(source.points, cells, point_data={"u": x * x + y})
    mesh.write(HERE / "meshio-text.vtu", binary=False)
    for compression in (None, "zlib", "lzma"):
        mesh.write(HERE / f"meshio-{compression or 'plain'}.vtu", compression=compression)
    for binary, kind in ((False, "text"), (True, "binary")):
        meshio.vtk.write(HERE / f"meshio-4.2-{kind}.vtk", mesh, fmt_version="4.2", binary=binary)
        meshio.vtk.write(HERE / f"meshio-5.1-{kind}.vtk", mesh, binary=binary)
    mesh.write(HERE / "meshio-field.msh", file_format="gmsh22", binary=True)
    for name in ("meshio.meshb", "meshio.inp"):
        meshio.Mesh(source.points, cells).write(HERE / name)
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(HERE / "meshio-text.vtu"))
    for name, settings in {
        "vtk-raw-lz4.vtu": ["EncodeAppendedDataOff", "SetCompressorTypeToLZ4", "SetHeaderTypeToUInt64"],
        "vtk-appended-big-endian.vtu": ["SetByteOrderToBigEndian"],
        "vtk-raw.vtu": ["EncodeAppendedDataOff", "SetCompressorTypeToNone"],
    }.items():
        writer = vtk.vtkXMLUnstructuredGridWriter()
        writer.SetInputConnection(reader.GetOutputPort())
        writer.SetFileName(str(HERE / name))
        for setting in settings:
            getattr(writer, setting)()
        writer.Write()


def by_scikit_fem() -> None:
    """P1 for sin(pi x) sin(pi y) on 10,000 unstructured cells, with its true error."""
    square(0.0153, groups=False)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags)].astype(np.float32)
    cells = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3).astype(np.int32) - 1
    basis = skfem.Basis(skfem.MeshTri(points[:, :2].T.astype(float), cells.T), skfem.ElementTriP1(), intorder=6)
    load = skfem.LinearForm(lambda v, w: 2 * np.pi**2 * np.sin(np.pi * w.x).prod(axis=0) * v).assemble(basis)
    field = skfem.solve(*skfem.condense(laplace.assemble(basis), load, D=basis.get_dofs()))
    gap = skfem.Functional(lambda w: ((w.u.grad - np.pi * np.cos(np.pi * w.x) * np.sin(np.pi * w.x[::-1])) ** 2).sum(0))
    meshio.Mesh(points, [("triangle", cells)], point_data={"u": field}).write(HERE / "scikit-fem-solution.vtu")
    error = np.sqrt(gap.assemble(basis, u=basis.interpolate(field)))
    (HERE / "scikit-fem-solution.json").write_text(json.dumps({"cells": len(cells), "error": error}) + "\n")


def open_ours(program: str, folder: Path) -> None:
    source = meshio.read(HERE / "gmsh-2.2.msh")
    for name in ("ours.msh", "ours.vtu", "ours.mesh"):
        subprocess.run([program, "mesh", "convert", HERE / "gmsh-4.1.msh", folder / name, "--quiet"], check=True)
        assert len(meshio.read(folder / name).cells_dict["triangle"]) == len(source.cells_dict["triangle"])
    for name in ("ours.msh", "ours.mesh"):
        gmsh.clear()
        gmsh.open(str(folder / name))
        assert len(gmsh.model.mesh.getElementsByType(2)[0]) == len(source.cells_dict["triangle"])
    for element in ("P1", "P2", "P3", "CR"):
        options = ["--element", element, "--set", "stop.dofs=900", "--set", "expect={}", "--out", folder, "--quiet"]
        subprocess.run([program, "run", HERE.parents[1] / "configs" / "checkerboard.toml", *options], check=True)
        solution, reader = meshio.read(folder / "solution.vtu"), vtk.vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(folder / "solution.vtu"))
        reader.Update()
        assert reader.GetOutput().GetPointData().GetArray("u").GetNumberOfTuples() == len(solution.point_data["u"])
        assert {"q1", "outer"} <= set(meshio.read(folder / "mesh.msh").field_data)
        gmsh.clear()
        gmsh.open(str(folder / "mesh.msh"))
        assert gmsh.model.getPhysicalName(2, 3) == "q3"


if __name__ == "__main__":
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    by_gmsh()
    by_meshio_and_vtk()
    by_scikit_fem()
    with tempfile.TemporaryDirectory() as scratch:
        open_ours(sys.argv[1], Path(scratch))
    print("gmsh, meshio and VTK open what aposteriori writes")
