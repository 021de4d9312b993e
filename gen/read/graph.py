"""A graph as a problem: each node wants a message of its own, and an arrow a -> b means that a holds b."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gen.code.matrix import require_size
from gen.code.problem import Pattern, clean_label
from gen.read.cells import whole_number_in
from gen.read.file import InputFile, shown
from gen.read.forms import ARROWS, EDGES, FORM, MATRIX_FORMS, SAY_DIRECTION
from gen.support.wording import count


class Pair(NamedTuple):
    tail: str
    head: str
    line: int | None = None


@dataclass(frozen=True)
class Graph:
    """The nodes and pairs of a file, not yet checked."""

    form: str
    """Such as "a GraphML graph"."""
    nodes: Sequence[str]
    pairs: Sequence[Pair]
    directed: bool | None
    """None if the file does not say."""
    skipped: Sequence[str] = ()
    labels: Sequence[str] = ()
    """Only if the nodes have labels apart from their names."""

    def one_way_pair(self) -> Pair | None:
        listed = {pair[:2] for pair in self.pairs}
        return next((pair for pair in self.pairs if (pair.head, pair.tail) not in listed), None)


def require_nodes(file: InputFile, nodes: int) -> None:
    if nodes < 1:
        raise file.error("the graph has no nodes")
    with file.blamed():
        require_size(nodes, nodes)


def graph_problem(file: InputFile, graph: Graph, form: str) -> Pattern:
    """`form` is what the file's form line states, if it has one."""
    require_nodes(file, len(graph.nodes))
    labels = dict(zip(graph.nodes, graph.labels or graph.nodes, strict=True))
    if len(labels) < len(graph.nodes):
        twice = next(node for node in labels if graph.nodes.count(node) > 1)
        raise file.error(f"two nodes have the name {shown(twice)}")
    for node in labels:
        if not node.strip(string.punctuation + " …"):
            line = next((pair.line for pair in graph.pairs if node in pair[:2]), None)
            raise file.error(f"{shown(node)} is not the name of a node", line)
    numbers = {node: number for node in labels if (number := whole_number_in(node)) is not None}
    are_numbers = len(numbers) == len(labels)
    nodes = sorted(labels, key=numbers.__getitem__) if are_numbers else list(labels)
    index = {node: k for k, node in enumerate(nodes)}
    for tail, head, line in graph.pairs:
        if (node := head if tail in index else tail) not in index:
            raise file.error(f"{shown(node)} is not among the {count(len(nodes), 'node')} of the graph", line)
        if tail == head:
            raise file.error(f"node {shown(tail)} holds the message that it wants; remove this loop", line)

    directed = _is_directed(file, graph, form)
    holds: list[set[int]] = [set() for _ in nodes]
    for tail, head, _ in graph.pairs:
        holds[index[tail]].add(index[head])
        if not directed:
            holds[index[head]].add(index[tail])

    arrows = sum(map(len, holds))
    links = f"{count(arrows, 'arrow')} (a -> b: a holds b)" if directed else count(arrows // 2, "edge")
    words = f"{graph.form} of {count(len(nodes), 'node')} and {links}"
    if are_numbers and numbers[nodes[-1]] - numbers[nodes[0]] >= len(nodes):
        words += f", with gaps in the numbers {nodes[0]} to {nodes[-1]}"
    names = tuple(clean_label(labels[node]) for node in nodes)
    if names == tuple(map(str, range(len(nodes)))):
        names = ()
    wanted, held = tuple(range(len(nodes))), tuple(map(tuple, holds))
    return Pattern(len(nodes), wanted, held, names, names, read_as=file.reading(words, graph.skipped))


def _is_directed(file: InputFile, graph: Graph, form: str) -> bool:
    if graph.directed is None and form and form not in MATRIX_FORMS:
        return form.endswith(ARROWS)
    if graph.directed is None:
        if pair := graph.one_way_pair():
            raise file.error(
                f"this is {graph.form} that does not say whether it is directed, and {shown(pair.tail)} "
                f"{shown(pair.head)} comes only one way; add the line {SAY_DIRECTION}",
                pair.line,
            )
        return False
    links = ARROWS if graph.directed else EDGES
    if form and not form.endswith(links):
        raise file.error(f"the file is {graph.form} of {links}, but has the line '# {FORM}: {form}'")
    return graph.directed
