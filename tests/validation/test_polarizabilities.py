import jax
import numpy as np
import pytest

from ase_mclf import MCLF, analyse, molecular_c6
from ase_mclf.data._tables import free_atoms
from ase_mclf.fitting._files import read_frames, read_rows
from ase_mclf.fitting._moment_model import ddec6_structures, ratio_structures, stored_moments, train
from ase_mclf.geometry._frame import make_frame
from ase_mclf.moments._model import model_moments, model_volume_ratios, shipped_model

pytestmark = pytest.mark.filterwarnings("ignore::ase_mclf.ExtrapolationWarning")


def static_alpha(result):
    return np.trace(result.alpha_static.sum(axis=0)) / 3


def test_polarizabilities_from_ddec6_moments(reference):
    force_field, static, paper = [], [], []
    for atoms in ddec6_structures(reference):
        result = analyse(atoms, stored_moments(atoms))
        force_field.append(
            result.alpha_force_field.sum() / atoms.arrays["alpha_force_field"].sum() - 1
        )
        static.append(static_alpha(result) / atoms.arrays["alpha_static"].sum() - 1)
        if "alpha_static_paper" in atoms.info:
            paper.append(static_alpha(result) / atoms.info["alpha_static_paper"] - 1)
    worst = np.abs([force_field, static]).max(axis=1)
    print(f"Worst of {len(static)} molecules: force field {worst[0]:.4%}, static {worst[1]:.4%}")
    print(f"Mean deviation of {len(paper)} from Table 9: {np.abs(paper).mean():.2%}")
    assert worst.max() < 0.005
    assert np.abs(paper).mean() < 0.015


def test_c6_and_polarizabilities_from_the_geometry(reference):
    folder = reference / "benchmarks"
    species = {
        name: analyse(atoms) for name, atoms in read_frames(folder / "c6/structures.extxyz").items()
    }
    rows = read_rows(folder / "c6/c6.csv")
    errors = np.array(
        [molecular_c6(species[r["a"]], species[r["b"]]) / float(r["c6"]) - 1 for r in rows]
    )
    frames = read_frames(folder / "polarizability/structures.extxyz")
    alphas, in_domain, of_free_atoms = [], [], []
    for row in read_rows(folder / "polarizability/polarizability.csv"):
        if row["alpha_iso"]:
            atoms = frames[row["name"]]
            alphas.append(abs(static_alpha(analyse(atoms)) / float(row["alpha_iso"]) - 1))
            trained = np.isin(atoms.numbers, shipped_model().moment_elements).all()
            if trained and atoms.info["charge"] == 0:
                in_domain.append(alphas[-1])
                unscaled = free_atoms(atoms.numbers).alpha.sum()
                of_free_atoms.append(abs(unscaled / float(row["alpha_iso"]) - 1))
    print(f"{len(errors)} C6 pairs: mean absolute error {np.abs(errors).mean():.1%}")
    for label, values in (("in all", alphas), ("neutral, of trained elements", in_domain)):
        mean, median = np.mean(values), np.median(values)
        print(f"{len(values)} static α {label}: mean {mean:.1%}, median {median:.1%}")
    assert np.abs(errors).mean() < 0.1  # the MCLF paper's own criterion
    print(f"The sum of the free atoms on the latter: mean {np.mean(of_free_atoms):.1%}")
    assert np.mean(in_domain) < np.mean(of_free_atoms)


@jax.jit
def predict_rows(system, model):
    frame = make_frame(system._positions[system._rows], system._cell, system._layout)
    return model_moments(frame, model), model_volume_ratios(frame, model)


def predict(atoms, model):
    by_row = predict_rows(MCLF(xc="pbe").prepare(atoms), model)
    return jax.tree.map(lambda values: np.asarray(values)[: len(atoms)], by_row)


@pytest.mark.slow
def test_the_geometry_model_fitted_and_cross_validated(reference, float64):
    with_moments, with_ratios = ddec6_structures(reference), ratio_structures(reference)

    def errors(model, chosen):
        c6 = [
            molecular_c6(analyse(a, predict(a, model)[0]))
            / molecular_c6(analyse(a, stored_moments(a)))
            - 1
            for a in filter(chosen, with_moments)
        ]
        ratios = [
            predict(a, model)[1] - a.arrays["hirshfeld_ratio"] for a in filter(chosen, with_ratios)
        ]
        return np.abs(c6), np.abs(np.concatenate(ratios))

    # By empirical formula, so that a molecule, its dimer and its crystal are left out together.
    formulas = sorted(
        {atoms.get_chemical_formula(empirical=True) for atoms in with_moments + with_ratios}
    )

    def fold_of(atoms):
        return formulas.index(atoms.get_chemical_formula(empirical=True)) % 5

    folds = []
    for fold in range(5):
        model = train(
            *([a for a in group if fold_of(a) != fold] for group in (with_moments, with_ratios))
        )
        folds.append(errors(model, lambda atoms, fold=fold: fold_of(atoms) == fold))
    fitted, unseen = (
        errors(shipped_model(), len),
        [np.concatenate(parts) for parts in zip(*folds, strict=True)],
    )
    for label, (c6, ratios) in (("Fitted", fitted), ("Cross-validated", unseen)):
        print(
            f"{label}: C6 {c6.mean():.1%}, median {np.median(c6):.1%}; ratios {ratios.mean():.3f}"
        )
    assert fitted[0].mean() < 0.03
    assert unseen[0].mean() < 0.1
    assert unseen[1].mean() < 0.03
