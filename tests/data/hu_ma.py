"""Hu and Ma's first estimator on the unit square, in plain numpy and scipy, as a check on the solver's.

Prints the exact first eigenvalue minus the corrected one, for CR and ECR and each choice of the neighbour that
their Definition 2.1 leaves open on the boundary.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import eigsh

# Dunavant's rule of degree 4, in barycentric coordinates.
ORBITS = [(0.445948490915965, 0.223381589678011), (0.091576213509771, 0.109951743655322)]
RULE = [(np.roll([a, a, 1 - 2 * a], k), weight) for a, weight in ORBITS for k in range(3)]


def errors(n, enriched):
    # Corner 0 of each cell has the right angle, and edge i lies opposite corner i.
    shapes = np.array([[[1, 0], [1, 1], [0, 0]], [[0, 1], [0, 0], [1, 1]]])
    grid = np.array([shape + [i, j] for j in range(n) for i in range(n) for shape in shapes])
    doubled = (np.roll(grid, -1, 1) + np.roll(grid, -2, 1)).reshape(-1, 2)
    midpoints, edges, uses = np.unique(doubled, axis=0, return_inverse=True, return_counts=True)
    edges, corners, area, cells = edges.reshape(-1, 3), grid / n, 0.5 / n**2, len(grid)
    sides = np.roll(corners, -2, 1) - np.roll(corners, -1, 1)
    slopes = -np.stack([-sides[..., 1], sides[..., 0]], -1) / area
    nodes = np.c_[edges, len(midpoints) + np.arange(cells)]

    def basis(point):
        offset = np.einsum("i,tid->td", point - 1 / 3, corners)
        values = np.c_[np.tile(1 - 2 * point, (cells, 1)), 2 - 9 * n**2 * (offset**2).sum(1)]
        return values, np.concatenate([slopes, -18 * n**2 * offset[:, None]], 1)

    def assemble(part, pattern):
        local = sum(weight * area * np.einsum(pattern, *[basis(point)[part]] * 2) for point, weight in RULE)
        return coo_matrix((local.ravel(), (np.repeat(nodes, 4, 1).ravel(), np.tile(nodes, 4).ravel()))).tocsr()

    mass, stiffness = assemble(0, "ti,tj->tij"), assemble(1, "tid,tjd->tij")
    free = np.r_[uses == 2, np.full(cells, enriched)]
    u = np.zeros(len(free))
    u[free] = eigsh(stiffness[free][:, free], 1, mass[free][:, free], sigma=0)[1][:, 0]
    value = u @ stiffness @ u
    own = np.stack([np.einsum("ti,tid->td", u[nodes], basis((1 - unit) / 2)[1]) for unit in np.eye(3)], 1)
    means = np.zeros((len(midpoints), 2))
    np.add.at(means, edges, own / 2)
    number = {tuple(point): index for index, point in enumerate(midpoints)}

    for choice, pick in [("longer edge", slice(1)), ("shorter edge", slice(-1, None)), ("both", slice(None))]:
        recovered = means.copy()
        for cell, side in np.argwhere(uses[edges] == 1):
            edge, inner = edges[cell, side], [near for near in edges[cell] if uses[near] == 2]
            beyond = [number[tuple(2 * midpoints[near] - midpoints[edge])] for near in inner]
            recovered[edge] = (2 * means[inner] - means[beyond])[pick].mean(0)
        energy = area / 3 * ((recovered[edges] - own) ** 2).sum()
        bubbles = -0.5 * np.einsum("tia,tka,tkb,tib->ti", sides, recovered[edges], slopes, sides)
        interpolant = np.c_[bubbles / 6, enriched * bubbles.sum(1) / 36]
        consistency = 0.0
        for point, weight in RULE:
            values = basis(point)[0]
            gap = bubbles @ (np.roll(point, -1) * np.roll(point, -2)) - (interpolant * values).sum(1)
            consistency += weight * area * gap @ (u[nodes] * values).sum(1)
        yield choice, 2 * np.pi**2 - (value + energy - 2 * value * consistency)


for element in ["CR", "ECR"]:
    for n in [4, 128]:
        print(element, n, *(f"{choice}: {error:.3e};" for choice, error in errors(n, element == "ECR")))
