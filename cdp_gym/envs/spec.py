"""An environment's spec that can be stored as JSON whatever its graph, as Minari needs."""

import os
from dataclasses import fields, replace

from gymnasium.envs.registration import EnvSpec

from cdp_gym.data.builtin import as_graph
from cdp_gym.envs.graph_batch import READING_OPTIONS
from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.json_graphs import graph_to_dict


class GraphSpec(EnvSpec):
    """`kwargs` keeps the graph as it was given, and the JSON holds it whole."""

    def to_json(self) -> str:
        reading = {name: self.kwargs[name] for name in self.kwargs.keys() & READING_OPTIONS}
        rest = {name: value for name, value in self.kwargs.items() if name not in reading}
        graph = graph_to_dict(as_graph(self.kwargs["graph"], **reading))
        return EnvSpec.to_json(replace(self, kwargs=rest | {"graph": graph}))


class StorableSpec:
    """Gives an environment a `GraphSpec` where Gymnasium's own would fail to become JSON."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None and isinstance(spec.kwargs.get("graph"), UncertainGraph | os.PathLike):
            spec = GraphSpec(**{f.name: getattr(spec, f.name) for f in fields(spec) if f.init})
        self._spec = spec
