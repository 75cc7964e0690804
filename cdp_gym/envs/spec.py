"""An environment's spec that can be stored as JSON whatever its graph, as Minari needs."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from gymnasium.envs.registration import EnvSpec

from cdp_gym.data.builtin import as_graph
from cdp_gym.envs.graph_batch import READING_OPTIONS
from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.days.load import check_worlds
from cdp_gym.readers.formats.own import graph_to_dict


class GraphSpec(EnvSpec):
    """`kwargs` keeps the graph and the worlds as they were given, and the JSON holds them whole."""

    def to_json(self) -> str:
        kwargs = dict(self.kwargs)
        reading = {name: self.kwargs[name] for name in self.kwargs.keys() & READING_OPTIONS}
        if _has_objects(kwargs):
            graph = graph_to_dict(as_graph(kwargs.get("graph"), **reading))
            kwargs = {name: kwargs[name] for name in kwargs if name not in reading} | {
                "graph": graph
            }
        if callable(worlds := kwargs.get("worlds")):
            raise ValueError("a sampler cannot be stored as JSON; give the worlds as an array")
        if isinstance(worlds, os.PathLike):
            kwargs["worlds"] = os.fspath(worlds)
        elif worlds is not None and not isinstance(worlds, str):
            kwargs["worlds"] = check_worlds(worlds, None).tolist()
        return EnvSpec.to_json(replace(self, kwargs=kwargs))


class StorableSpec:
    """Gives an environment a `GraphSpec` where Gymnasium's own would fail to become JSON."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        kwargs = {} if spec is None else spec.kwargs
        if spec is not None and (_has_objects(kwargs) or kwargs.get("worlds") is not None):
            spec = GraphSpec(**{f.name: getattr(spec, f.name) for f in fields(spec) if f.init})
        self._spec = spec


def _has_objects(kwargs: dict[str, Any]) -> bool:
    """Whether the graph is given by anything that JSON would not bring back."""
    is_object = isinstance(kwargs.get("graph"), UncertainGraph | os.PathLike)
    return is_object or isinstance(kwargs.get("sites"), Mapping | os.PathLike)
