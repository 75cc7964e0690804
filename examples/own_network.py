"""Your own network from a spreadsheet: what testing should cost, and then the testing itself."""

from pathlib import Path

from cdp_baselines import solve
from cdp_gym import Probe, load_graph, reliability

graph = load_graph(Path(__file__).with_name("links.csv"), "Depot", "Clinic", directed=False)
print(f"connected with chance {reliability(graph).mean:.1%}")
print(f"finding out should cost {solve(graph).cost:.2f} on average")

broken = {("River mast", "Clinic")}  # stands in for a real measurement
probe = Probe(graph)
while not probe.done:
    edge = probe.next_edge()
    works = graph.edge(edge)[:2] not in broken
    print(f"{graph.edge_name(edge)}: {'up' if works else 'down'}")
    probe.answer(works)
print(probe.result())
