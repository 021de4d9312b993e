"""Graphs in standard formats: graph6, sparse6, digraph6, DIMACS, GraphML, GML and JSON.

networkx passes over what it does not know, such as a misspelt edge. So each file is first checked for that,
and for its size.
"""

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any
from xml.etree import ElementTree

from gen.errors import InputError
from gen.read.file import InputFile, shown
from gen.read.graph import Graph, Pair, require_nodes

_SIX_BIT = re.compile(r"(>>(?:di)?graph6<<|>>sparse6<<)?([:&]?)([?-~]+)")
_SIX_BIT_FORMS = {"": "graph6", ":": "sparse6", "&": "digraph6"}
_DIMACS_SIZES = re.compile(r"\s*p\s+(?!true|false)([a-z]{2,})\s+([0-9]{1,9})\s+([0-9]{1,9})\s*")
_DIMACS_PAIR = re.compile(r"\s*([ea])\s+([1-9][0-9]{0,8})\s+([1-9][0-9]{0,8})(\s+-?[0-9.]+)?\s*")
_JSON_OBJECT = re.compile(r'\s*\{\s*(?:"[^"]*"\s*:|(?:\'[^\']*\'|[0-9]+)\s*:\s*[\[{])')
_GRAPHML_CHILDREN = {
    "graphml": ("key", "graph", "data", "desc"),
    "graph": ("node", "edge", "data", "desc"),
    "node": ("data", "desc", "port"),
    "edge": ("data", "desc"),
}


def read_graph_format(file: InputFile) -> Graph | None:
    """None if the file has none of these forms."""
    text = file.text
    if re.match(r"\s*<(?:[?!]|graphml\b)", text):
        return _graphml(file, text.strip())
    if "node" in text and all(re.search(rf"\b{key}\s*\[", text) for key in ("graph", "node")):
        return _gml(file, text)
    if _JSON_OBJECT.match(text):
        return _json(file, text)
    return _six_bit(file) or _dimacs(file)


@contextmanager
def _parsing(file: InputFile, form: str) -> Iterator[None]:
    """The libraries raise errors of many kinds for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise file.error(f"the file is not valid {form}: {cause:.150}") from error


def _networkx() -> Any:
    import networkx  # slow to import, and most files do without it

    return networkx


def _six_bit(file: InputFile) -> Graph | None:
    """Each character holds 6 bits: first the number of nodes, then the matrix or the edges."""
    match = _SIX_BIT.fullmatch(file.lines[0].text.strip())
    if not match or not all(_SIX_BIT.fullmatch(line.text.strip()) for line in file.lines):
        return None
    header, sign, body = match.groups()
    form = _SIX_BIT_FORMS[sign]
    start, end = (2, 8) if body.startswith("~~") else (1, 4) if body.startswith("~") else (0, 1)
    nodes, data = int(_bits(body[start:end]) or "0", 2), body[end:]
    needed = nodes * nodes if sign == "&" else nodes * (nodes - 1) // 2
    fits = len(data) == (needed + 5) // 6 and "1" not in _bits(data[needed // 6 :])[needed % 6 :]
    if not (header or sign or (fits and nodes)):
        return None  # just a word
    if len(file.lines) > 1:
        cause = f"the file has {len(file.lines):,} graphs in {form}, and a run takes one; keep one line"
        raise file.error(cause, file.lines[1].number)
    require_nodes(file, nodes)
    if (header and header != f">>{form}<<") or not (len(data) <= 6 * needed + 2 if sign == ":" else fits):
        raise file.error(f"the line is not valid {form} for {nodes:,} nodes: it is damaged or cut short")
    edges: Iterable[tuple[int, int]]
    with _parsing(file, form):
        if sign == "&":
            edges = [divmod(one.start(), nodes) for one in re.finditer("1", _bits(data))]
        elif sign == ":":
            graph = _networkx().from_sparse6_bytes(f":{body}".encode())
            if len(_networkx().to_sparse6_bytes(graph, header=False).strip()) <= len(body):
                raise ValueError("more follows the last edge")
            edges = graph.edges()
        else:
            edges = _networkx().from_graph6_bytes(body.encode()).edges()
    names = list(map(str, range(nodes)))
    return Graph(f"a {form} graph", names, [Pair(names[a], names[b]) for a, b in edges], sign == "&")


def _bits(characters: str) -> str:
    return "".join(f"{ord(character) - 63:06b}" for character in characters)


def _dimacs(file: InputFile) -> Graph | None:
    lines = [line for line in file.lines if not re.match(r"\s*c(\s|$)", line.text)]
    sizes = next((match for line in lines if (match := _DIMACS_SIZES.fullmatch(line.text))), None)
    if not sizes:
        if not _DIMACS_PAIR.fullmatch(file.lines[-1].text):
            return None
        triples = (re.fullmatch(r"\s*(\S+) +\d+ +\d+\s*", line.text) for line in file.lines)
        if {triple[1] for triple in triples if triple} in ({"e"}, {"p", "e"}):
            raise file.error("this looks like a DIMACS graph, but it lacks a line like 'p edge 5 7'")
        return None
    if sizes[1] == "cnf":
        raise file.error("the file is a DIMACS formula, not a graph")
    nodes, promised = int(sizes[2]), int(sizes[3])
    require_nodes(file, nodes)
    pairs, letters, skipped = [], set(), set()
    for number, text in lines[1:] if lines[0].text == sizes[0] else lines:
        if match := _DIMACS_PAIR.fullmatch(text):
            pairs.append(Pair(match[2], match[3], number))
            letters.add(match[1])
            skipped |= {"the weights"} if match[4] else set()
        elif re.fullmatch(r"\s*n\s+[0-9]+\s+\S+\s*", text):
            skipped.add("the lines on nodes")
        else:
            raise file.error(
                f"expected a DIMACS line like 'e 1 2' (nodes count from 1), not {shown(text)}", number
            )
    if len(letters) > 1:
        raise file.error("the DIMACS graph has both edges (e) and arrows (a); use one kind")
    both_ways = {(head, tail) for tail, head, _ in pairs} == {pair[:2] for pair in pairs} and "e" in letters
    if len(pairs) != promised and not (both_ways and len(pairs) == 2 * promised):
        raise file.error(f"the DIMACS line 'p' promises {promised:,} edges, but {len(pairs):,} follow")
    return Graph(
        "a DIMACS graph", list(map(str, range(1, nodes + 1))), pairs, "a" in letters, sorted(skipped)
    )


def _graphml(file: InputFile, text: str) -> Graph:
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise file.error("the XML has a DOCTYPE, whose entities could expand without limit; remove it")
    require_nodes(file, max(len(re.findall(r"<node\s", text)), 1))
    with _parsing(file, "GraphML"):
        root = ElementTree.fromstring(text)
        if _tag(root) != "graphml":
            raise file.error(f"the file is XML of the kind {shown(_tag(root))}; write the graph as GraphML")
        graphs = root.findall("{*}graph")
        if len(graphs) != 1:
            raise file.error(f"the file has {len(graphs)} graphs, and a run takes one")
        for parent in root, graphs[0], *graphs[0]:
            if _tag(parent) in _GRAPHML_CHILDREN:
                _require_known_children(parent)
        if graphs[0].get("edgedefault") not in ("directed", "undirected"):
            raise ValueError('the <graph> needs edgedefault="directed" or "undirected"')
        # networkx finds an edge of the other kind only if it is marked "true" or "false".
        mixed = "0" if graphs[0].get("edgedefault") == "directed" else "1"
        if graphs[0].find(f"{{*}}edge[@directed='{mixed}']") is not None:
            raise ValueError("it has both arrows and edges; use one kind")
        nodes = [node.attrib["id"] for node in graphs[0].findall("{*}node")]
        graph = _networkx().parse_graphml(text)
    pairs = [Pair(tail, head) for tail, head in graph.edges()]
    labels = _labels([graph.nodes[node] for node in nodes])
    return Graph("a GraphML graph", nodes, pairs, graph.is_directed(), _skipped_weights(graph), labels)


def _require_known_children(parent: ElementTree.Element) -> None:
    if stray := ("".join(child.tail or "" for child in parent) + (parent.text or "")).strip():
        raise ValueError(f"the text {shown(stray)} is outside any element")
    namespace = parent.tag.removesuffix(_tag(parent))
    known = [namespace + tag for tag in _GRAPHML_CHILDREN[_tag(parent)]]
    for child in parent:
        if child.tag not in known:
            raise ValueError(f"a <{_tag(child)}> in a <{_tag(parent)}> is not read")


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _gml(file: InputFile, text: str) -> Graph:
    require_nodes(file, len(re.findall(r"\bnode\s*\[", text)))
    with _parsing(file, "GML"):
        graph = _networkx().parse_gml(text, label=None)
        for key, value in graph.graph.items():
            blocks = [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, dict)]
            is_part = any({"id", "source", "target"} & block.keys() for block in blocks)
            if is_part or get_close_matches(key.lower(), ["directed"], cutoff=0.75):
                raise ValueError(f"{shown(key)} is none of node, edge and directed")
        if any(isinstance(data.get("label"), list | dict) for data in graph.nodes.values()):
            raise ValueError("a node has more than one label")
        unquoted = re.sub(r'"[^"]*"|#.*', '""', text)
        if set(re.findall(r"\bdirected\s+([^\s\]]+)", unquoted)) - {str(int(graph.is_directed()))}:
            raise ValueError("directed must be 0 or 1, and be given once for the whole graph")
        if len(re.findall(r"^\s*edge\s*\[", text, re.MULTILINE)) > graph.number_of_edges():
            raise ValueError("an edge is outside the graph, or inside another part of it")
    # An id only links the edges to a node. Its name is its label.
    labels = [str(data["label"]) for data in graph.nodes.values() if "label" in data]
    names = dict(zip(graph, labels if len(set(labels)) == len(graph) else map(str, graph), strict=True))
    pairs = [Pair(names[tail], names[head]) for tail, head in graph.edges()]
    return Graph("a GML graph", list(names.values()), pairs, graph.is_directed(), _skipped_weights(graph))


def _skipped_weights(graph: Any) -> list[str]:
    return ["the weights"] if any("weight" in data for *_, data in graph.edges(data=True)) else []


def _labels(nodes: Sequence[dict[str, Any]]) -> list[str]:
    key = next((key for key in ("label", "name") if all(key in node for node in nodes)), None)
    return [str(node[key]) for node in nodes] if key else []


def _json(file: InputFile, text: str) -> Graph:
    """Not through networkx, which makes up a node for a misspelt name, and a direction if none is given."""
    if '"' not in text:  # as Python prints a dictionary
        text = re.sub(r"(?<=[{,])(\s*)([0-9]+)(?=\s*:)", r'\1"\2"', text).replace("'", '"')
    skipped = ["the weights"] if re.search(r'"weight"\s*:(?!\s*[\[{])', text) else []
    with _parsing(file, "JSON for a graph"):
        data = json.loads(text, object_pairs_hook=_without_repeated_keys)
        if "elements" in data and "nodes" in data["elements"]:  # Cytoscape's
            data |= {key: [one["data"] for one in data["elements"][key]] for key in ("nodes", "edges")}
        if "nodes" not in data:
            pairs = [Pair(node, _name(other)) for node in data for other in _neighbours(node, data[node])]
            return Graph("a JSON adjacency list", list(data), pairs, True, skipped)
        if not isinstance(directed := data.get("directed"), bool | None):
            raise ValueError('"directed" must be true or false')
        keys = [key for key in ("edges", "links", "adjacency") if key in data]
        if len(keys) != 1 or not all(isinstance(data[key], list) for key in ("nodes", *keys)):
            raise ValueError('beside the list "nodes" it needs one list "edges", "links" or "adjacency"')
        nodes = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
        by_place = not any("id" in node for node in nodes)
        names = [str(n) if by_place else _name(node["id"]) for n, node in enumerate(nodes)]
        if keys == ["adjacency"]:
            lists = zip(names, data["adjacency"], strict=True)
            ends = [(name, other["id"]) for name, others in lists for other in others]
        else:
            edges = data[keys[0]]
            if any(isinstance(one, dict) and one.get("directed", directed) != directed for one in edges):
                raise ValueError('"directed" must be given once for the whole graph')
            ends = [(one["source"], one["target"]) if isinstance(one, dict) else one for one in edges]
        pairs = [Pair(_name(tail), _name(head)) for tail, head in ends]
    return Graph("a node-link JSON graph", names, pairs, directed, skipped, _labels(nodes))


def _without_repeated_keys(items: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(items)) < len(items):
        raise ValueError("an object has the same key twice")
    return found


def _neighbours(node: str, value: Any) -> Iterable[Any]:
    with_attributes = isinstance(value, dict) and all(isinstance(each, dict) for each in value.values())
    if with_attributes or isinstance(value, list):
        return value
    raise ValueError(f'it has no "nodes", and {shown(node)} has no list of the nodes that it holds')


def _name(node: Any) -> str:
    return node if isinstance(node, str) else json.dumps(node)
