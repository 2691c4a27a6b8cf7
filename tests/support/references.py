from ase_mclf.fitting._files import read_frames


def ddec6_structures(reference):
    """Molecules with moments from Chargemol."""
    return list(read_frames(reference / "reference/ddec6_moments.extxyz").values())
