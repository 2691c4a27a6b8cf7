"""The exception and the warnings that the package defines."""

from ase.calculators.calculator import CalculationFailed


class PolarizationCatastropheError(CalculationFailed):
    """The dipoles couple so strongly that the model has no stable ground state."""


class EstimatedMomentsWarning(UserWarning):
    """A file lacks some of the moments, and they were estimated from its geometry."""


class ExtrapolationWarning(UserWarning):
    """The geometry model is used on chemistry that it has no training data for."""


class MissingHydrogensWarning(UserWarning):
    """Atoms have too few bonds for their shape, as in a crystal structure without hydrogens."""


class DoubleCountingWarning(UserWarning):
    """Another calculator in the same sum has a dispersion correction of its own."""
