"""An environment's `np_random`, whose state also says where its episodes have got to.

Kernels draw the episodes from *streams*, one number for each copy, which a generator only starts.
So whatever else draws from the generator, such as a wrapper, leaves the episodes as they are.
"""

from typing import Any

import numpy as np

from cdp_gym.support.arrays import Array

_STREAMS = "episode_streams"


class EpisodeGenerator(np.random.Generator):
    """Draws from the very bits that it is given. Its streams are `streams[rows]`."""

    def __init__(self, bits: Any, streams: Array | None = None, rows: slice = slice(None)) -> None:
        self.bits: Any = bits.bits if isinstance(bits, _BitsAndStreams) else bits
        super().__init__(self.bits)
        # A view of the rows would come apart from the whole in a deep copy.
        self.streams, self.rows = np.empty(0, np.uint64) if streams is None else streams, rows

    @property
    def bit_generator(self) -> Any:
        return _BitsAndStreams(self)

    def start_streams(self, saved: list[int] | None = None) -> None:
        """Go on from the saved streams, if there is one for each, or else draw new ones."""
        own = self.streams[self.rows]
        if saved is None or len(saved) != own.size:
            own[...] = self.integers(2**64, size=own.shape, dtype=np.uint64)
        else:
            own[...] = np.array(saved, np.uint64).reshape(own.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return EpisodeGenerator, (self.bits, self.streams, self.rows)


class _BitsAndStreams:
    """Stands for a bit generator in all but its `state`, which has one more key."""

    def __init__(self, generator: EpisodeGenerator) -> None:
        self.bits, self._generator = generator.bits, generator

    @property
    def state(self) -> dict[str, Any]:
        return self.bits.state | {_STREAMS: streams_of(self._generator)}

    @state.setter
    def state(self, saved: dict[str, Any]) -> None:
        self.bits.state = saved
        self._generator.start_streams(saved.get(_STREAMS))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self.bits)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.bits, name)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return getattr, (self._generator, "bit_generator")


def streams_of(generator: np.random.Generator) -> list[int] | None:
    if not isinstance(generator, EpisodeGenerator):
        return None
    return generator.streams[generator.rows].ravel().tolist()


def check_generator(given: object) -> np.random.Generator:
    if not isinstance(given, np.random.Generator):
        raise ValueError(f"np_random must be a numpy Generator, not {given!r}")
    return given


def starting(
    generator: np.random.Generator, streams: Array, rows: slice = slice(None)
) -> EpisodeGenerator:
    """Start some streams from a generator. A saved `np_random` goes on where it was."""
    saved = streams_of(check_generator(generator))
    others = np.delete(streams, rows, axis=0) if saved else ()
    # One generator that is given to several copies must not make them play alike.
    is_taken = bool(saved) and np.isin(np.array(saved, np.uint64), others).any()
    own = EpisodeGenerator(generator.bit_generator, streams, rows)
    own.start_streams(None if is_taken else saved)
    return own
