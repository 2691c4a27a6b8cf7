import numpy as np
import pytest
from support.references import ddec6_structures

from ase_mclf import analyse, molecular_c6
from ase_mclf.data._models import resolve_model
from ase_mclf.fitting._files import read_rows
from ase_mclf.fitting.judge._properties import c6_error, polarizability_error
from ase_mclf.fitting.model._batches import predicted
from ase_mclf.fitting.model._making import fit_model, ratio_structures
from ase_mclf.fitting.model._refinement import read_references
from ase_mclf.fitting.model._training import stored_moments
from ase_mclf.fitting.training._computing import read_training_data
from ase_mclf.moments._model import shipped_model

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
    c6, static = (error(reference, resolve_model()) for error in (c6_error, polarizability_error))
    print(f"C6 pairs: {c6:.2f}%, static α: {static:.2f}%")
    assert c6 <= 3.15
    assert static <= 6.5


def c6_ratio(atoms, moments):
    found, true = (molecular_c6(analyse(atoms, m)) for m in (moments, stored_moments(atoms)))
    return found / true


@pytest.mark.slow
def test_the_geometry_model_fitted_and_cross_validated(reference):
    computed, references = read_training_data(), read_references(reference)
    groups = {"Chargemol's": ddec6_structures(reference), "ratios": ratio_structures(reference)}
    for atoms in computed:
        if len(atoms) > 1 and not atoms.pbc.any():
            groups.setdefault(atoms.info["name"].partition("/")[0], []).append(atoms)
    groups["references"] = references.molecules

    # By empirical formula, so that a molecule, its isomers, dimers and crystal leave together.
    everything = [atoms for group in groups.values() for atoms in group]
    formulas = sorted({a.get_chemical_formula(empirical=True) for a in everything + computed})
    folds = {formula: index % 5 for index, formula in enumerate(formulas)}

    def fold_of(atoms):
        return folds[atoms.get_chemical_formula(empirical=True)]

    by_fold = []
    for fold in range(5):
        kept, with_ratios = (
            [atoms for atoms in group if fold_of(atoms) != fold]
            for group in (computed, groups["ratios"])
        )
        left_out = {a.get_chemical_formula() for a in references.molecules if fold_of(a) == fold}
        model = fit_model(kept, with_ratios, references.without(left_out))
        by_fold.append(predicted(model, everything))
    unseen = [by_fold[fold_of(atoms)][index] for index, atoms in enumerate(everything)]

    for label, guesses in (
        ("Fitted", predicted(shipped_model(resolve_model()), everything)),
        ("Cross-validated", unseen),
    ):
        errors = model_errors(reference, groups, iter(guesses), references.alpha)
        for name, values in errors.items():
            mean, median = np.mean(values), np.median(values)
            print(f"{label}, {len(values)} {name}: {mean:.4f}, median {median:.4f}")
    assert np.mean(errors["Chargemol's"]) <= 0.03
    assert np.mean(errors["C6 pairs"]) <= 0.038
    assert np.mean(errors["static α"]) <= 0.065
    assert np.mean(errors["ratios"]) < 0.03


def model_errors(reference, groups, guesses, alpha):
    errors = {}
    for name, group in groups.items():
        pairs = [(atoms, next(guesses)) for atoms in group]
        if name == "ratios":
            errors[name] = np.concatenate([g[1] - a.arrays["hirshfeld_ratio"] for a, g in pairs])
        elif name == "references":
            results = {a.info["name"]: analyse(a, g[0]) for a, g in pairs}
        else:
            errors[name] = [c6_ratio(atoms, guess[0]) - 1 for atoms, guess in pairs]
    errors["static α"] = (np.array([static_alpha(r) for r in results.values()]) / alpha - 1)[
        np.isfinite(alpha)
    ]
    errors["C6 pairs"] = [
        molecular_c6(results[row["a"]], results[row["b"]]) / float(row["c6"]) - 1
        for row in read_rows(reference / "benchmarks/c6/c6.csv")
    ]
    return {name: np.abs(values) for name, values in errors.items()}
