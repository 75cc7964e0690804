"""Turns a command's graph argument into graphs."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cdp_gym import Instance, Network, UncertainGraph, draw_pairs, load_network
from cdp_gym.data.builtin import as_graph
from cdp_gym.data.datasets import dataset_as_asked, is_dataset
from cdp_gym.data.roadmaps import ROADMAPS, Roadmap, is_roadmap, load_roadmap
from cdp_gym.data.suites import ALL_SUITES, load_suite
from cdp_gym.readers import announce_recipe
from cdp_gym.recipe import apply_recipe
from cdp_gym.state import refuse_decided
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike

Subject = UncertainGraph | Instance | Roadmap | PathLike


class Case(NamedTuple):
    """A graph, with a note on any recipe that it got, any test worlds, and its suite's name."""

    instance: Instance
    recipe: str = ""
    test_worlds: Array | None = None
    suite: str = ""


def is_suite(name: PathLike) -> bool:
    return name in ALL_SUITES or os.fspath(name).lower().endswith((".jsonl", ".jsonl.gz"))


def one_graph(name: str, seed: int, **reading: Any) -> UncertainGraph:
    if is_suite(name):
        example = load_suite(name)[0].graph.name
        hint = f"; name one of its graphs, such as {example}" if name in ALL_SUITES else ""
        raise ValueError(f"{name} is a suite, which only benchmark takes{hint}")
    if _is_all_roadmaps(name):
        raise ValueError(f"only benchmark takes all the roadmaps; name one, such as {ROADMAPS[0]}")
    return find_cases(name, seed, None, 2, **reading)[0].instance.graph


def list_cases(
    graphs: Subject | Sequence[Subject], seed: int, pairs: int, min_cut: int, **reading: Any
) -> list[Case]:
    """`find_cases` for one subject or for many."""
    subjects = graphs if isinstance(graphs, Sequence) and not isinstance(graphs, str) else [graphs]
    subjects = [
        one for each in subjects for one in (ROADMAPS if _is_all_roadmaps(each) else [each])
    ]
    cases = [
        case for each in subjects for case in find_cases(each, seed, pairs, min_cut, **reading)
    ]
    if not cases:
        raise ValueError("there is no graph to benchmark")
    for case in cases:
        refuse_decided(case.instance.graph, "a benchmark")
    return cases


def find_cases(
    subject: Subject, seed: int, pairs: int | None, min_cut: int, **reading: Any
) -> list[Case]:
    """The graphs that one subject stands for. With `pairs`, terminals may be drawn."""
    data, neighbourhood = reading.pop("data", None), reading.pop("neighbourhood", "open")
    if isinstance(subject, str | os.PathLike) and is_roadmap(subject):
        subject = load_roadmap(subject, data, reading.pop("directed", None))
    if isinstance(subject, Roadmap):
        return [Case(Instance(as_graph(subject.graph, **reading), "roadmap"), "", subject.test)]
    if isinstance(subject, Instance) or (
        not isinstance(subject, UncertainGraph) and is_suite(subject)
    ):
        if reading:
            raise ValueError(f"a suite fixes its own graphs, so it takes no {', '.join(reading)}")
        if isinstance(subject, Instance):
            return [Case(subject)]
        return [Case(each, suite=os.fspath(subject)) for each in load_suite(subject)]
    if isinstance(subject, UncertainGraph) or not (
        os.path.isfile(subject) or is_dataset(str(subject))
    ):
        return [Case(Instance(as_graph(subject, **reading)))]
    source, target = reading.pop("source", None), reading.pop("target", None)
    bare = _network(subject, data, **reading)
    network = apply_recipe(bare, seed, neighbourhood)
    if pairs is None or (source, target, network.source, network.target) != (None,) * 4:
        cases = [Instance(network.graph(source, target), network.name)]
    else:
        cases = with_pairs(network, pairs, seed, min_cut)
    note = announce_recipe(subject, bare, seed, neighbourhood)
    return [Case(case, note) for case in cases]


def with_pairs(network: Network, count: int, seed: int, min_cut: int = 2) -> list[Instance]:
    """The network between each of some drawn pairs of terminals."""
    return [
        Instance(replace(network, name=f"{network.name}: {s} to {t}").graph(s, t), network.name)
        for s, t in draw_pairs(network, count, seed, min_cut)
    ]


def _is_all_roadmaps(subject: Subject) -> bool:
    return isinstance(subject, str) and subject == "roadmaps" and not os.path.isfile(subject)


def _network(name: PathLike, data: PathLike | None, **reading: Any) -> Network:
    if os.path.isfile(name):
        return load_network(name, **reading)
    return dataset_as_asked(str(name), data, **reading)
