"""NumPy arrays, alone or in an archive. Pickled objects are never loaded."""

from pathlib import Path

import numpy as np

from host.files.binary.arrays import add_tree
from host.files.channels import Contents, ReadOptions


def read(path: Path, options: ReadOptions, contents: Contents) -> None:
    with path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)
        add_tree({"data": loaded} if isinstance(loaded, np.ndarray) else dict(loaded), options, contents)
