"""GFN2-xTB without the D4 correction that is part of it."""

from typing import Any


def gfn2_without_dispersion(**settings: Any) -> Any:
    """tblite's ASE calculator, to which ``MCLF(xc="gfn2")`` is added. Keywords go to ``TBLite``."""
    from tblite import library
    from tblite.ase import TBLite

    parameters, table = library.new_param(), library.new_table()
    library.export_gfn2_param(parameters)
    library.dump_param(parameters, table)
    method = library.table_to_dict(table)
    del method["dispersion"]
    return TBLite(method=method, **{"verbosity": 0, **settings})
