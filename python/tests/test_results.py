"""A result beside closed forms."""

import xml.etree.ElementTree as ElementTree

import aposteriori
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.special import j0, j1, jn_zeros

RANDOM = np.random.default_rng(1)


@pytest.mark.parametrize("element", ["P2", "P3", "P7", "hp"])
def test_a_polynomial_comes_back_at_any_point_and_nan_outside(element, square):
    result = aposteriori.run(square, {"method.element": element})
    x, y = RANDOM.uniform(-0.2, 1.2, (2, 100, 80))
    inside = np.where((np.minimum(x, y) >= 0) & (np.maximum(x, y) <= 1), 1, np.nan)
    assert_allclose(result(x, y), inside * (x * y + x**2), atol=1e-11)
    assert_allclose(result.gradient(x, y), np.stack([inside * (y + 2 * x), inside * x], axis=-1), atol=1e-9)
    px, py = result.points.T
    assert_allclose(result.values, px * py + px**2, atol=1e-11)
    assert_allclose(result(px, py), result.values, atol=1e-11)


@pytest.mark.parametrize("element", ["P1", "CR", "ECR", "Q1"])
def test_the_lowest_elements_give_back_a_linear_function(element):
    mesh = {"rectangle": {"divisions": 4, "jitter": 0.2, "pattern": "quad" if element == "Q1" else "chevron"}}
    result = aposteriori.run({"mesh": mesh, "equation": {"exact": "x - 2*y"}, "method": {"element": element}})
    x, y = RANDOM.random((2, 50))
    assert_allclose(result(x, y), x - 2 * y, atol=1e-11)
    assert_allclose(result.gradient(x, y), np.tile([1, -2], (50, 1)), atol=1e-9)
    assert_allclose(result.values, result.points @ [1, -2], atol=1e-11)
    assert result.cells.shape[1] == (4 if element == "Q1" else 3)


def test_shapes_follow_the_points(square):
    result = aposteriori.run(square)
    assert isinstance(result(0.5, 0.5), float) and result.gradient(0.5, 0.5).shape == (2,)
    assert result([0, 0.5, 1], [[0], [1]]).shape == (2, 3)
    assert result([], []).shape == (0,) and result.gradient([], 0).shape == (0, 2)
    assert np.isnan(result([1e308, -1e308], [0.5, 1e308])).all()


def test_circles_and_not_their_chords_part_inside_from_outside_and_one_material_from_another():
    def circle(radius):
        return {"center": [0, 0], "radius": radius}

    # u = ln r in the shell outside, and rises a tenth as fast in the one inside.
    inner = "ln(0.6) + ln(r/0.6)/10"
    problem = {
        "mesh": {"outline": circle(1), "holes": [circle(0.25)], "inclusions": [circle(0.6)], "size": 0.6},
        "equation": {"exact": "ln(r)"},
        "region": [{"on": "inclusion1", "diffusion": 10, "exact": inner}],
        "method": {"element": "hp"},
        "stop": {"tolerance": 1e-7},
    }
    result = aposteriori.run(problem)
    r = np.repeat([0.25, 0.6, 1], 2)[:, None] + np.tile([-1e-4, 1e-4], 3)[:, None]
    angle = RANDOM.uniform(0, 2 * np.pi, 200)
    x, y = r * np.cos(angle), r * np.sin(angle)
    inside = np.where((r > 0.25) & (r < 1), np.ones_like(x), np.nan)
    assert_allclose(result(x, y), inside * np.where(r > 0.6, np.log(r), np.log(0.6) + np.log(r / 0.6) / 10), atol=1e-7)
    assert_allclose(np.linalg.norm(result.gradient(x, y), axis=-1), inside / np.where(r > 0.6, r, 10 * r), atol=1e-5)
    assert_allclose(result(np.cos(angle), np.sin(angle)), 0, atol=1e-7)


def test_the_faces_of_a_crack_keep_their_own_values():
    mesh = {"outline": [[-1, -1], [1, -1], [1, 1], [-1, 1]], "cracks": [[[0, 0], [1, 0]]]}
    exact = "sqrt(r) * cos(theta/2)"
    problem = {"mesh": mesh, "equation": {"exact": exact}, "method": {"element": "hp"}, "stop": {"tolerance": 1e-6}}
    assert_allclose(aposteriori.run(problem)(0.25, [1e-12, -1e-12]), [0.5, -0.5], atol=1e-6)


def test_a_point_source_has_its_logarithm():
    problem = {"mesh": {"outline": {"center": [0, 0], "radius": 1}}, "point": [{"at": [0, 0], "source": 2 * np.pi}]}
    result = aposteriori.run(problem, {"method.element": "hp", "stop.tolerance": 1e-6})
    x = np.array([1e-9, 0.01, 0.5])
    assert_allclose(result(x, 0), -np.log(x), atol=1e-6)
    assert_allclose(result.gradient(x, 0)[:, 0], -1 / x, rtol=1e-4)


@pytest.fixture
def drum():
    problem = {"mesh": {"outline": {"center": [0, 0], "radius": 1}, "size": 0.7}, "eigen": {"count": 3}}
    return aposteriori.run(problem, {"method.element": "hp", "stop.tolerance": 1e-8})


def test_eigenfunctions_have_an_axis_of_their_own(drum):
    first, second = jn_zeros(0, 1)[0], jn_zeros(1, 1)[0]
    assert_allclose(drum.eigenvalues, np.array([first, second, second]) ** 2, atol=1e-8)
    x = np.linspace(0, 0.9, 5)
    assert_allclose(drum(x, 0)[:, 0] / drum(0, 0)[0], j0(first * x), atol=1e-5)
    assert drum.gradient(x, 0).shape == (5, 3, 2)
    assert_allclose(drum.gradient(x, 0)[:, 0, 0] / drum(0, 0)[0], -first * j1(first * x), atol=1e-4)
    assert_allclose(drum(*drum.points.T), drum.values, atol=1e-10)


@pytest.mark.parametrize("what", ["solution", "gradient", "mesh", "convergence"])
def test_plots_cover_the_domain_or_the_levels(what, drum):
    ax = drum.plot(what, index=2)
    ax.figure.savefig("plot.png")
    if what == "convergence":
        assert ax.lines[0].get_ydata().tolist() == drum.levels["estimate"].tolist()
    elif what == "mesh":
        assert ax.dataLim.x1 == drum.points[:, 0].max()
    else:
        assert_allclose(ax.images[0].get_extent(), [-1, 1, -1, 1], atol=0.01)
        assert ax.images[0].get_array().mask.mean() == pytest.approx(1 - np.pi / 4, abs=0.01)
    pyplot.close("all")


def test_quantities_come_with_their_uncertainty_or_as_nan(root):
    quantities = [{"name": "K", "intensity": [0, 0], "tolerance": 1e-6}, {"name": "peak", "maximum": "grad"}]
    with pytest.warns(aposteriori.ResultWarning, match="infinite") as caught:
        result = aposteriori.run(root / "configs/lshape.toml", {"quantity": quantities, "method.element": "hp"})
    assert caught[0].filename == __file__
    assert abs(result.quantities["K"].value - 1) <= result.quantities["K"].uncertainty <= 1e-6
    assert np.isnan(result.quantities["peak"].value) and result.quantities["peak"].uncertainty == np.inf


def test_users_text_stays_text(square):
    text = '<script>alert("&")</script> $\\x$ “é” \\ = 1,5 1.0D3 𝔸'
    result = aposteriori.run(square, {"title": text, "quantity": [{"name": "<i>$\\x$", "mean": "u"}]})
    assert result.summary["title"] == text
    page = ElementTree.fromstring(result._repr_html_())
    assert page.find("p/b").text == text and page.find(".//script") is None and page.find(".//i") is None
    assert repr(result).splitlines()[-1] in "".join(page.itertext())
    assert page.find("details/table/thead/tr/th").text == "level"
    result.plot("convergence").figure.savefig("plot.svg")
