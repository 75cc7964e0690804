"""Reads and checks a safetensors file of weights, for numpy or for torch."""

import hashlib
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open

from cdp_gym.support.files import PathLike
from cdp_gym.support.versions import check_version

# The version covers the features and the architecture as well as the file's layout.
# Version 2 adds the slack model. A file without one is still written as version 1.
WEIGHTS_FORMAT, VERSION = "cdp-gym-gnn", 2
OWN_WEIGHTS_FORMAT = "cdp-gym-own-model"
SHIPPED = Path(__file__).parent / "weights" / "gnn.safetensors"
SHIPPED_V1 = SHIPPED.with_name("gnn-v1.safetensors")
_LARGEST_WIDTH, _LARGEST_DEPTH = 1024, 64


def needs_torch(path: PathLike) -> bool:
    """Whether numpy cannot run the file. Torch would be no help with one that is not readable."""
    with suppress(SafetensorError, OSError), safe_open(path, framework="np") as file:
        kinds = {file.get_slice(name).get_dtype() for name in file.keys()}  # noqa: SIM118
        return (file.metadata() or {}).get("format") != WEIGHTS_FORMAT or not kinds <= {"F32"}
    return False


def named_shape(notes: Mapping[str, str], prefix: str) -> tuple[int, int]:
    """The width and the depth that a file names, or `KeyError` or `ValueError`."""
    width, depth = int(notes[f"{prefix}width"]), int(notes[f"{prefix}depth"])
    if not (0 < width <= _LARGEST_WIDTH and 0 < depth <= _LARGEST_DEPTH):
        raise ValueError
    return width, depth


def read_weights(
    path: PathLike, framework: str, kind: str, *others: str
) -> tuple[dict[str, Any], dict[str, str]]:
    # safetensors opens files in compiled code, where a benchmark's store would not notice.
    sys.audit("open", os.fspath(path), "r", os.O_RDONLY)
    try:
        with safe_open(path, framework=framework) as file:
            notes = file.metadata() or {}
            tensors = {name: deepcopy(file.get_tensor(name)) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ValueError(f"{path}: not a readable safetensors checkpoint ({error})") from None
    if notes.get("format") not in (kind, *others):
        raise ValueError(f"{path}: not a {kind} checkpoint (its format is {notes.get('format')!r})")
    version = notes.get("version", "")
    newest = VERSION if notes["format"] == WEIGHTS_FORMAT else 1
    check_version(f"{path}: checkpoint", int(version) if version.isdecimal() else version, newest)
    if notes.get("sha256") != checksum(tensors):
        raise ValueError(f"{path}: the checkpoint is corrupt, as its checksum does not match")
    return tensors, notes


def checksum(tensors: Mapping[str, Any]) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        flat = tensors[name].flatten()
        if not isinstance(flat, np.ndarray):  # as bytes, since numpy lacks some of torch's types
            flat = flat.view(sys.modules["torch"].uint8).numpy()
        digest.update(name.encode() + flat.tobytes())
    return digest.hexdigest()
