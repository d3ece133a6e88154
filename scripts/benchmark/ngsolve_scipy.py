"""NGSolve's matrices as SciPy's operators, for ARPACK."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator
from works import Array


def operator(matrix: Any, like: Any) -> LinearOperator:
    """`like` is a vector of the space that `matrix` acts on."""
    source, image = like.CreateVector(), like.CreateVector()

    def apply(vector: Array) -> Array:
        source.FV().NumPy()[:] = vector
        image.data = matrix * source
        return np.array(image.FV().NumPy())

    return LinearOperator((len(like),) * 2, matvec=apply, dtype=float)
