"""The ASE adapters: the only place that knows eV and Å."""
