"""The model versions. Each is a folder of data and a damping form."""

from typing import NamedTuple

MOMENT_MODEL, RIGID_MODEL = "moment_model.npz", "rigid_model.npz"


class ModelVersion(NamedTuple):
    folder: str
    damping: str  # the form that a functional selects: "power", "rational" or "learned"
    # The geometry model that MCLF's energies use. Everything else uses ``MOMENT_MODEL``.
    energy_model: str = MOMENT_MODEL


# From the oldest to the newest, which is the default.
MODELS = {
    "1": ModelVersion("model_1", "power"),
    "2": ModelVersion("model_2", "learned", RIGID_MODEL),
}
# What was saved or typed without a version belongs to this one.
FIRST_MODEL = "1"
# The same for the weights of a learned damping.
FIRST_LEARNED_MODEL = "2"


def resolve_model(model: str | None = None) -> str:
    """The name of a version, checked; by default the newest. A number stands for its name."""
    if model is None:
        return next(reversed(MODELS))
    if str(model) not in MODELS:
        raise ValueError(
            f"There is no model version {model!r}. Choose from {', '.join(map(repr, MODELS))}, "
            "or upgrade ase-mclf."
        )
    return str(model)


def model_file(model: str, name: str) -> str:
    """The path of one of a version's files, from the data folder."""
    return f"{MODELS[resolve_model(model)].folder}/{name}"
