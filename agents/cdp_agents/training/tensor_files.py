"""Tensors as a safetensors file with a format, a version and a checksum. Reading needs no torch."""

import hashlib
import sys
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open

from cdp_gym.support.files import PathLike, replacing
from cdp_gym.support.versions import check_version

# A version covers the features and the architecture as well as the file's layout. Version 2 of the
# GNN's weights adds the slack model, and 3 the large one. A file gets the least that will do.
WEIGHTS_FORMAT = "cdp-gym-gnn"
_NEWEST_VERSIONS = {WEIGHTS_FORMAT: 3}


def write_tensors(
    path: PathLike, kind: str, tensors: Mapping[str, Any], notes: Mapping[str, str]
) -> None:
    from safetensors.torch import save

    # Copies, as safetensors refuses weights that are tied together.
    copies = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    header = {"format": kind, "version": "1", "sha256": _checksum(copies), **notes}
    with replacing(path) as scratch:
        scratch.write_bytes(save(copies, header))


def read_tensors(
    path: PathLike, kind: str, *others: str, framework: str = "pt"
) -> tuple[dict[str, Any], dict[str, str]]:
    """The tensors and the notes of a file in one of the named formats."""
    try:
        with safe_open(path, framework=framework) as file:
            notes = file.metadata() or {}
            tensors = {name: deepcopy(file.get_tensor(name)) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ValueError(f"{path}: not a readable safetensors checkpoint ({error})") from None
    if notes.get("format") not in (kind, *others):
        raise ValueError(f"{path}: not a {kind} checkpoint (its format is {notes.get('format')!r})")
    version = notes.get("version", "")
    newest = _NEWEST_VERSIONS.get(notes["format"], 1)
    check_version(f"{path}: checkpoint", int(version) if version.isdecimal() else version, newest)
    if notes.get("sha256") != _checksum(tensors):
        raise ValueError(f"{path}: the checkpoint is corrupt, as its checksum does not match")
    return tensors, notes


def _checksum(tensors: Mapping[str, Any]) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        flat = tensors[name].flatten()
        if not isinstance(flat, np.ndarray):  # as bytes, since numpy lacks some of torch's types
            flat = flat.view(sys.modules["torch"].uint8).numpy()
        digest.update(name.encode() + flat.tobytes())
    return digest.hexdigest()


def peek(path: PathLike) -> tuple[str | None, set[str]] | None:
    """A file's format and the types of its tensors. None leaves it to the reader to explain."""
    with suppress(SafetensorError, OSError), safe_open(path, framework="np") as file:
        kinds = {file.get_slice(name).get_dtype() for name in file.keys()}  # noqa: SIM118
        return (file.metadata() or {}).get("format"), kinds
    return None
