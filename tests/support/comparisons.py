import numpy as np

NAMES = ("electrons", "r3", "r4", "r4_weighted", "volume")


def assert_same_moments(found, expected, rtol=1e-7, names=NAMES, rows=slice(None)):
    for name in names:
        np.testing.assert_allclose(
            getattr(found, name)[rows], getattr(expected, name), rtol=rtol, err_msg=name
        )
