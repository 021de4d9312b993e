"""Problems as graphs, in the forms that graph tools write and that people type."""

import io
import pickle
import re

import networkx as nx
import numpy as np
import pytest

from gen import InputError, find_code, read_problem

CYCLE = ((1,), (2,), (0,))
TRIANGLE = ((1, 2), (0, 2), (0, 1))
PATH = ((1,), (0, 2), (1,))
MARKET = "%%MatrixMarket matrix"


def npy(array):
    np.save(out := io.BytesIO(), array)
    return out.getvalue()


def graphml(inside, attributes='edgedefault="directed"'):
    return f'<graphml><graph {attributes}><node id="a"/><node id="b"/>{inside}</graph></graphml>'


@pytest.mark.parametrize(
    "content, holds, words",
    [
        ("1: 2 3 4\n2: 1\n3: 1\n4: 1", ((1, 2, 3), (0,), (0,), (0,)), "an adjacency list of 4 nodes"),
        ("0: 1 2\n1: 0 2\n2: 0 1", TRIANGLE, "an adjacency list"),
        ("Example 2\nroom a: room b\nroom b: [hall]\nhall: -", ((1,), (2,), ()), "the title 'Example 2'"),
        ("p edge 3 3\ne 1 3\ne 2 3\ne 2 1", TRIANGLE, "a DIMACS graph of 3 nodes and 3 edges"),
        ("c roads\np sp 3 3\na 1 2 7\na 2 3 1\na 3 1 4", CYCLE, "3 arrows .*skipped the weights"),
        ("&BP_", CYCLE, "a digraph6 graph"),
        ("Bw", TRIANGLE, "a graph6 graph"),
        ("# form: arrows\nSource,Target,Weight\na,b,1\nb,c,1\nc,a,1", CYCLE, "the column 'Weight'"),
        ("Target,Source,Type\n2,1,Directed\n3,2,Directed\n1,3,Directed", CYCLE, "the header in line 1"),
        ("# form: edges\n0 1\n0 2\n1 2", TRIANGLE, "an edge list of 3 nodes and 3 edges"),
        (
            "# form: arrows\n# Nodes: 3 Edges: 3\n100\t9\n9\t10\n10\t100",
            CYCLE,
            "gaps in the numbers 9 to 100",
        ),
        ("# form: weighted arrows\n1 2 3\n2 3 1\n3 1 2", CYCLE, "skipped the weights"),
        ("# form: lists of arrows\n1 2 3\n2 3 1\n3 1 2", TRIANGLE, "an adjacency list"),
        ("# form: edges\nu v\n1 2\n2 3", PATH, "the title 'u v'"),
        ("# form: arrows\n[(0, 1), (1, 2), (2, 0)]", CYCLE, "an edge list"),
        ("a b\nb a\nb c\nc b", PATH, "2 edges"),
        ("a -> b\nb -> c\nc -> a", CYCLE, "3 arrows"),
        ("zoë,bob\nbob,zoe\u0308", ((1,), (0,)), "2 nodes"),
        ("# form: edges\n1|2.0\n|\n2|3.0", PATH, "2 edges"),
        ('# form: arrows\nb,#a\n"#a",c\nc,b', CYCLE, "3 arrows"),
        ('{"a": {"b": {"weight": 0}}, "b": {}}', ((1,), ()), "skipped the weights"),
        ("1 -> 2\n2 -> 3\n3 -> \uff11", CYCLE, "3 nodes"),
        ("1-2\n2-3", PATH, "2 edges"),
        ("{0: [1], 1: [2], 2: [0]}", CYCLE, "a JSON adjacency list"),
        (f"{MARKET} array real general\n3 3\n0\n0\n1\n1\n0\n0\n0\n1\n0", CYCLE, "3 x 3 in MatrixMarket"),
        (f"{MARKET} array integer symmetric\n3 3\n0\n1\n0\n0\n1\n0", PATH, "in MatrixMarket"),
        (f"{MARKET} coordinate pattern symmetric\n%\n3 3 2\n2 1\n3 2", PATH, "in MatrixMarket"),
        (npy(np.asfortranarray(np.roll(np.eye(3, dtype=bool), 1, 1))), CYCLE, "in a NumPy array"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_a_graph_is_read_as_what_it_is(file, content, holds, words):
    problem = read_problem(file(content))
    assert (problem.holds, problem.wanted) == (holds, tuple(range(len(holds))))
    assert re.search(words, problem.read_as), problem.read_as


@pytest.mark.parametrize(
    "content, words",
    [
        (
            "Source,Target,Weight\na,b,1\nb,c,1\nc,a,1",
            "line 2: this is an edge list .*form: arrows.*form: edges",
        ),
        ("a,b,1\nb,c,1\nc,a,1", "could be a matrix .* or a list of 3 pairs"),
        ("1 2\n2 3\n3 4\n4 1", "does not say whether it is directed"),
        ("# form: arrows\n1 2 3\n2 3 1\n3 1 2", "weighted arrows.*lists of arrows"),
        ("# form: arrows\na b 1\nb c 0", "line 3, column 3: with the weight '0'"),
        ("from,to,holds\na,b,0.00\nb,c,1.00", "line 2, column 3: with the weight '0.00'"),
        ("from,to,weight\na,b,1\nb,c,", "line 3, column 3: with the weight ''"),
        ("graph [ directed 0 directed 0 node [ id 0 ] ]", "directed must be 0 or 1, and be given once"),
        ("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 directed 1 ] ]", "given once"),
        ('{"directed": true, "nodes": [0, 1], "edges": [{"directed": false}]}', "given once"),
        ("# form: arrows\nl 2\n2 3\n3 1", "line 2: 'l' could be a node or a typo"),
        ("# form: arrows\nsender,listener\na,b\nb,c", "line 2: this line could be a header"),
        ("# form: edges\n4 3\n1 2\n2 3\n3 4", "line 2: this line could be the numbers of nodes and edges"),
        ("# form: edges\n# Nodes: 4 Edges: 2\n1 2\n2 4", "line 2: this line promises 4 nodes"),
        ("# form: arrows\n1,000\t2\n2\t3\n3\t1", "line 4: '1,000' and '1' could be one node or two"),
        ("# form: edges\nsource,target\n1,2\n2,NaN", "line 4: 'NaN' stands for a missing number"),
        ("1: 01\n01: 2\n2:", "line 1: '1' and '01' could be one node or two"),
        ("# form: arrows\nb #a\n#a c\nc b", "line 3: this could be a comment, or a line of the node '#a'"),
        ("a -> b\nb -- c", "line 2: the list has both arrows and edges"),
        ("from,to\na,b\nfrom,to\nb,a", "line 3: the header comes again"),
        ("from,to,holds\na,b,yes\nb,a,no", "line 3, column 3: with the weight 'no'"),
        ("p edge 2 1\ne 0 1", "line 2: .*nodes count from 1"),
        (graphml('<edge source="a" target="b" directed="0"/>'), "both arrows and edges"),
        ('{"nodes": [0, 1], "edges": [{"from": 0, "to": 1}]}', "'source' is missing"),
        ("# form: edges\n1 2\n2 2", "line 3: node '2' holds the message that it wants"),
        ("# form: edges\n1 2\n1\n2 3", "line 3: this line of an edge list has 1 cell"),
        ("# form: edges\na -> b", "of arrows, but has the line '# form: edges'"),
        ("1: 2 3\n2: 1", "line 1: in this adjacency list, '3' has no line of its own"),
        ("p edge 3 3\ne 1 2\ne 2 3", "promises 3 edges, but 2 follow"),
        ("p edge 3 1\ne 1 4", "line 2: '4' is not among the 3 nodes"),
        ("e 1 2\ne 2 1", "looks like a DIMACS graph"),
        ("Bw\nBW", "line 2: the file has 2 graphs in graph6"),
        (">>graph6<<Dw", "damaged or cut short"),
        (graphml('<edg source="a" target="b"/>'), "a <edg> in a <graph> is not read"),
        (graphml('<edge source="a" target="c"/>'), "'c' is not among the 2 nodes"),
        (graphml("", ""), "needs edgedefault"),
        ('<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>' + graphml("&b;"), "has a DOCTYPE"),
        ("graph [ directd 1 node [ id 0 ] ]", "'directd' is none of"),
        (
            '{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}',
            "whether it is directed",
        ),
        (f"{MARKET} coordinate real general\n2 2 2\n1 2 1", "line 2: this line promises 2 entries"),
        (f"{MARKET} coordinate real general\n2 2 1\n1 2 0.5", "row 1, column 2: '0.5' is not a value"),
        (npy([[0, 2, 0], [1, 0, 0], [0, 1, 0]]), "or a graph with weights"),
        (npy(np.array([[{}]])), "has the type object"),
        (npy(np.eye(3))[:-1], "cut short"),
        (pickle.dumps([[0, 1]]), "a Python pickle"),
        ("   (2,1)        1\n   (1,2)        1", "MATLAB's or SciPy's print of a sparse matrix"),
        ("<Compressed Sparse Row>\n  Coords\tValues\n  (0, 1)\t1.0", "print of a sparse matrix"),
        ("digraph G {\n 0 -> 1;\n}", "a Graphviz DOT graph"),
        ("\n".join(nx.generate_gexf(nx.path_graph(2))), "a GEXF graph"),
        ("\n".join(nx.generate_pajek(nx.path_graph(2))), "a Pajek network"),
        ("\\begin{bmatrix}\n1 & x \\\\\nx & 1\n\\end{bmatrix}", "LaTeX"),
        ("p edge 999999999 0", "past the limit of 2,000"),
        (":~~~~~~~~", "past the limit of 2,000"),
        (graphml('<node id="c"/>' * 2000), "2,002 messages are past the limit"),
        (f"{MARKET} coordinate real general\n99999 99999 0", "too large for the limit"),
        (npy(np.eye(2)).replace(b"(2, 2), }" + b" " * 8, b"(99999, 99999), }"), "too large for the limit"),
        ('{"a": ' * 5000, "not valid JSON"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_a_broken_ambiguous_or_unread_graph_is_refused(file, content, words):
    with pytest.raises(InputError, match=words):
        read_problem(file(content))


def test_names_are_labels_and_numbers_give_the_order(file):
    problem = read_problem(file("10 -> 9\n9 -> 2"))
    assert (problem.holds, problem.receiver_labels) == (((), (0,), (1,)), ("2", "9", "10"))
    assert read_problem(file("b -> a")).message_labels == ("b", "a")


def test_find_code_keeps_a_graphs_own_order_and_its_names():
    problem = find_code(nx.DiGraph([(10, 9), (9, "two\nlines")])).problem
    assert problem.holds == ((1,), (2,), ())
    assert problem.receiver_labels == problem.message_labels == ("10", "9", "two lines")
    assert find_code(nx.DiGraph([(1, 0)])).problem.receiver_labels == ()
    assert find_code(nx.DiGraph([("a", "b")]), [0, 2]).problem.message_labels == ("a", "b", "")
