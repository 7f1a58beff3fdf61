"""One file for each family of maps. A file that is put here is all that a new family needs."""

import importlib
import pkgutil

# Defining a family makes it known to the protocol file, the store and the command line.
for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
