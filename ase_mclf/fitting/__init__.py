"""Makes the shipped tables: run ``python -m ase_mclf.fitting --help``. Not in the wheel."""
