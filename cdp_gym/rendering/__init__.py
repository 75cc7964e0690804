"""Pictures of states and strategies. Only the text mode works without matplotlib."""

from typing import Any

from cdp_gym.graph import UncertainGraph
from cdp_gym.rendering.scene import Stage
from cdp_gym.rendering.text import describe
from cdp_gym.support.arrays import Array
from cdp_gym.support.extras import require_extra


class Renderer:
    """Renders the states of one environment in one mode."""

    def __init__(self, mode: str, frames_per_second: float) -> None:
        self._mode, self._pause = mode, 1 / frames_per_second
        self._stage: Stage | None = None
        self._figure: Any = None
        if mode != "ansi":
            require_extra("plot", f"the render mode {mode!r}")

    def render(self, graph: UncertainGraph, state: Array) -> Any:
        if self._stage is None or (self._stage.graph is not graph and self._stage.graph != graph):
            self._stage = Stage(graph)
        scene = self._stage.scene(state)
        if self._mode == "ansi":
            return describe(scene)
        from cdp_gym.rendering import picture

        self._figure = self._figure or picture.new_figure(in_window=self._mode == "human")
        picture.draw(self._figure, scene, self._stage)
        if self._mode == "human":
            return picture.show(self._figure, self._pause)
        return picture.pixels(self._figure)

    def close(self) -> None:
        if self._figure is not None and self._mode == "human":
            from matplotlib import pyplot

            pyplot.close(self._figure)
        self._figure = None
