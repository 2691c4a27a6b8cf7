"""``python -m ase_mclf`` is the ``ase-mclf`` command."""

from ase_mclf.cli import main

raise SystemExit(main())
