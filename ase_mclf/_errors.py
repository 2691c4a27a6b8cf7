"""The exception and the warning that the package defines."""

from ase.calculators.calculator import CalculationFailed


class PolarizationCatastropheError(CalculationFailed):
    """The dipoles couple so strongly that the model has no stable ground state."""


class EstimatedMomentsWarning(UserWarning):
    """A file lacks some of the moments, and they were estimated from its geometry."""


class ExtrapolationWarning(UserWarning):
    """The geometry model is used on chemistry that it has no training data for."""
