"""The third and higher orders from a few matrix products, for the fast and the linear solver.

With H = Ω² + C and √H = Ω + S, the energy is -Σ |S_AB|² / 4ω_A, and S solves

    S = S¹ - Q,    S¹_AB = C_AB / (ω_A + ω_B),    Q_AB = (S²)_AB / (ω_A + ω_B).

Each iteration of that takes one product, and gains one order. Their number is fixed, so the energy
is a smooth function of the geometry.
"""

import numpy as np
from jaxtyping import Array

# By the number of iterations: weights of the two terms that stand in for all later ones. They are
# fitted to exact energies of 35 molecules, solids, sheets and wires.
_REMAINDERS = {2: (0.45, -0.2), 3: (0.42, 0.43), 4: (0.38, -0.68)}
_MOLECULAR_HYDROGEN_SHARE = 0.3


def higher_orders(first: Array, last: Array, before: Array, iterations: int) -> Array:
    """From S¹ and the last two Q, each element's energy over 1/ω_A + 1/ω_B."""
    step, (linear, quadratic) = before - last, _REMAINDERS.get(iterations, (0.35, 0.0))
    return last * (2 * first - last) / 8 + step * (linear * last + quadratic / 2 * step)


def is_weakly_coupled(numbers: np.ndarray) -> bool:
    """Matter that is rich in hydrogen is, and two iterations are then enough.

    The elements decide, because they cannot change in the course of a run.
    """
    return bool(np.count_nonzero(numbers == 1) >= _MOLECULAR_HYDROGEN_SHARE * len(numbers))
