"""Graphs as plain lines: a pair of nodes on each, or a node and all those that it holds."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from gen.errors import InputError
from gen.read.cells import BLANK, NO_VALUE, SAMPLE_LINES, Row, number_in, table_lines, whole_number_in
from gen.read.file import COMMENT, InputFile, Line, shown, skipped_titles
from gen.read.forms import ARROWS, EDGES, FORM, LISTS, WEIGHTED
from gen.read.graph import Graph, Pair
from gen.read.graph_rows import BRACKETED, node_name, node_rows, without_brackets
from gen.read.layout import has_word
from gen.read.lists import NOTHING
from gen.support.wording import count

_PAIRS, _ADJACENCY = "an edge list", "an adjacency list"
_HEADERS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("tail", "head"),
    ("node1", "node2"),
    ("fromnodeid", "tonodeid"),
)
_WEIGHT_HEADS = ("w", "weight", "value", "cost", "capacity", "length")
_NOT_WEIGHT_HEADS = ("", "id", "key", "label", "type")
_REMARK = re.compile(r"(?<=\s)(?:#|%|//)(?:\s|$)")
_ATTRIBUTES = re.compile(r"""\{(?:['"](?:[^{}]|\{[^{}]*\})*+)?\}"?\s*""")
_PADDED_OR_THOUSANDS = re.compile(r"0[0-9]+|[1-9][0-9]{0,2}[.,]000")
_WITH_COLON = re.compile(r"[^:]+:[^:]*")
_NODE = r"""([^\s,;<>→]+?)"""
_SIGNED_PAIR = re.compile(rf"\s*{_NODE}\s*(-{{1,2}}>|→|<->|--|(?<=[0-9])-(?=[0-9]))\s*{_NODE}[\s,;]*")


class GraphLines:
    def __init__(self, file: InputFile, form: str) -> None:
        """`form` is one of the graph forms, or "" if the file has no form line."""
        self.file = file
        self.form = form
        self.skipped: list[str] = []
        self.lines: list[Line] = []
        self.with_attributes: set[int] = set()
        """The lines that ended in a dictionary, as networkx writes an edge."""
        self.spellings: dict[str, str] = {}
        """How each node was first written."""
        for number, text in table_lines(file):
            text = _REMARK.split(text, maxsplit=1)[0]
            before, brace, after = text.partition("{")
            is_colon_list = ":" in before and ":" not in after  # like "3: {}"
            if before.strip() and _ATTRIBUTES.fullmatch(brace + after) and not is_colon_list:
                text = before.rstrip(' \t,;|"' if before.endswith('"') else " \t,;|")
                self.with_attributes.add(number)
                self.skipped = ["the attributes"] if ":" in after else self.skipped
            if text.strip(' \t,;"'):
                self.lines.append(Line(number, text))

    def marked(self) -> Graph | None:
        """The graph, if colons, signs, attributes or a header show that the lines are one."""
        if self._most_lines_match(_WITH_COLON):
            return self._colon_lists()
        if self._most_lines_match(_SIGNED_PAIR):
            return self._signed_pairs()
        rows = node_rows(self.file, self.lines)
        if self.with_attributes:
            return self._networkx_pairs(rows)
        for n, row in enumerate(rows[:5]):
            heads = [re.sub(r"[\W_]", "", cell).lower() for cell in row.cells]
            for words in (words for words in _HEADERS if set(words) <= set(heads)):
                columns = [heads.index(word) for word in words]
                below = [other for other in rows[n + 1 :] if other.cells != row.cells]
                are_nodes = any(row.cells[c] in other.cells for c in columns for other in below)
                if not are_nodes and all(above.used != row.used for above in rows[:n]):
                    self.skipped += skipped_titles([above.as_line() for above in rows[:n]])
                    return self._headed_pairs(row, heads, columns, rows[n + 1 :])
        return None

    def _colon_lists(self) -> Graph:
        """Lines like `1: 2 3`."""
        start = next(n for n, line in enumerate(self.lines) if ":" in line.text or not _is_prose(line.text))
        self.skipped += skipped_titles(self.lines[:start])
        heads = {node_name(text.partition(":")[0]) for _, text in self.lines[start:]}
        rows = []
        for number, text in self.lines[start:]:
            head, colon, rest = text.partition(":")
            if not colon:
                raise self.file.error(f"expected a line like '1: 2 3', but found {shown(text)}", number)
            rest = re.sub(r"^[\[{(](.*)[\]})]$", r"\1", rest.strip(' \t,;"')).strip()
            held = [] if rest in NOTHING else re.split(r"[,;\t]+", rest)
            if not heads.issuperset(map(node_name, held)):  # then spaces separate names too
                held = re.findall(r"[^\s,;]+", rest)
            rows.append(Row(number, [head, *held], ""))
        return self._adjacency_lists(rows, directed=not self.form.endswith(EDGES))

    def bare(self) -> Graph:
        """Lines of nothing but nodes, and perhaps weights."""
        rows = node_rows(self.file, without_brackets(self.file, self.lines))
        rows = self._without_heading([row._replace(cells=row.cells[: row.used]) for row in rows])
        for row in rows:
            if "" in row.cells:
                raise self.file.error("a node of this graph is missing", row.line, row.cells.index("") + 1)
        named = [row._replace(cells=list(map(node_name, row.cells))) for row in rows]
        widths = Counter(len(row.cells) for row in rows)
        usual = max(widths, key=lambda width: (widths[width], width))
        if self.form.startswith(LISTS):
            return self._adjacency_lists(rows)
        if len(widths) > 1 or usual == 1:
            distinct_heads = len({row.cells[0] for row in named}) == len(rows)
            if not self.form.startswith(WEIGHTED) and (distinct_heads or 2 * widths[usual] <= len(rows)):
                return self._adjacency_lists(rows)
            odd = next((row for row in rows if len(row.cells) != usual), rows[0])
            sizes = f"{count(len(odd.cells), 'cell')}, but needs {max(usual, 2)}"
            raise self.file.error(f"this line of an edge list has {sizes}", odd.line)
        if usual > 2 and not self.form.startswith(WEIGHTED):
            weighted = all(number_in(cell) is not None for row in rows for cell in row.cells[2:])
            if not weighted or (_could_be_lists(named) and (usual > 3 or not self.form)):
                return self._adjacency_lists(rows)
            if _could_be_lists(named):
                links = self.form.split()[-1]
                raise self.file.error(
                    "each line could be a pair and its weight, or a node and all those that it holds; "
                    f"write '# {FORM}: {WEIGHTED} {links}' or '# {FORM}: {LISTS} {links}'"
                )
        for row in rows:
            self._require_weights(row, range(2, usual))
        self.skipped += ["the weights"] if usual > 2 else []
        pairs = self._pairs(rows)
        if usual == 2 and not self.skipped and not BRACKETED.match(self.lines[0].text):
            self._refuse_doubtful_first_pair(pairs)
        return self._edge_list(pairs)

    def _pairs(self, rows: list[Row], tail: int = 0, head: int = 1) -> list[Pair]:
        """`tail` and `head` are the columns of the two nodes."""
        return [Pair(self._node(row, tail), self._node(row, head), row.line) for row in rows]

    def _node(self, row: Row, column: int) -> str:
        """The name of the node in a cell, unless the way it is written leaves a doubt."""
        cell = row.cells[column].strip()
        name = node_name(cell)
        if name not in self.spellings and COMMENT.match(name) and name.strip("#%/"):
            for number, text in self.file.comments:
                if re.match(rf"\s*{re.escape(name)}([\s,;:|]|$)", text):
                    cause = f"this could be a comment, or a line of the node {shown(name)}"
                    raise self.file.error(f"{cause}; remove it, or put the name in double quotes", number)
        first = self.spellings.setdefault(name, cell)
        if first != cell and any(map(_PADDED_OR_THOUSANDS.fullmatch, (first, cell))):
            cause = f"{shown(first)} and {shown(cell)} could be one node or two"
            raise self.file.error(f"{cause}; write each number in one way, as plain digits", row.line)
        return name

    def _most_lines_match(self, pattern: re.Pattern[str]) -> bool:
        sample = self.lines[-SAMPLE_LINES:]
        return 2 * sum(bool(pattern.fullmatch(line.text[:500])) for line in sample) > len(sample)

    def _signed_pairs(self) -> Graph:
        pairs, directions, titles = [], set(), []
        for number, text in self.lines:
            if match := _SIGNED_PAIR.fullmatch(text[:500]):
                pairs += self._pairs([Row(number, [match[1], match[3]], "")])
                directions.add(match[2] in ("->", "-->", "→"))
            elif not pairs and has_word(text) and not re.search("[-<>→]", text):
                titles.append(Line(number, text))
            else:
                raise self.file.error(f"expected a pair like 'a -> b', but found {shown(text)}", number)
            if len(directions) > 1:
                raise self.file.error(f"the list has both {ARROWS} and {EDGES}; use one kind", number)
        self.skipped += skipped_titles(titles)
        return self._edge_list(pairs, directions.pop())

    def _networkx_pairs(self, rows: list[Row]) -> Graph:
        """`a b {}`, or the multiline adjacency list: `a 2`, and then two lines like `b {}`."""
        if not any(row.used == 1 for row in rows if row.line in self.with_attributes):
            for row in rows:
                if row.used != 2 or BLANK in row.marks[:2]:
                    raise self.file.error("expected two nodes before the attributes of an edge", row.line)
            return self._edge_list(self._pairs(rows))
        lists, remaining = [], iter(rows)
        for row in remaining:
            degree = whole_number_in(row.cells[1]) if row.used == 2 else None
            held = list(islice(remaining, min(max(degree or 0, 0), len(rows))))
            if len(held) != degree or row.line in self.with_attributes or any(one.used != 1 for one in held):
                cause = "expected a node and a count, and then as many lines with one node each"
                raise self.file.error(f"in this multiline adjacency list, {cause}", row.line)
            lists.append(Row(row.line, [one.cells[0] for one in (row, *held)], ""))
        return self._adjacency_lists(lists)

    def _headed_pairs(self, header: Row, heads: list[str], columns: list[int], rows: list[Row]) -> Graph:
        others = [c for c in range(header.used) if c not in columns]
        for row in rows:
            if row.cells == header.cells:
                raise self.file.error("the header comes again; a run takes one edge list", row.line)
            if not row.used <= header.used <= len(row.cells) or not all(row.cells[c] for c in columns):
                cause = f"this line of an edge list does not fit its header in line {header.line}"
                raise self.file.error(cause, row.line)
            self._require_weights(row, [c for c in others if _may_deny_pair(heads[c], row.cells[c])])
        self.skipped.append(f"the header in line {header.line}")
        self.skipped += [
            f"the column {shown(header.cells[c])}" for c in others if heads[c] not in ("", "type")
        ]
        types = {row.cells[heads.index("type")].lower() for row in rows} if "type" in heads else set()
        directed = "directed" in types if types & {"directed", "undirected"} else None
        if directed is not None and len(types) > 1:
            raise self.file.error("the column Type must be the same in every line: Directed or Undirected")
        return self._edge_list(self._pairs(rows, *columns), directed, has_header=True)

    def _without_heading(self, rows: list[Row]) -> list[Row]:
        """Above nodes that are numbers, a line that begins with words is a title or a header."""

        def is_heading(row: Row) -> bool:
            words = all(number_in(cell) is None for cell in row.cells[:2])
            return words and (len(row.cells) > 1 or has_word(row.cells[0]))

        start = next((n for n, row in enumerate(rows) if not is_heading(row)), 0)
        if not rows:
            raise self.file.error("found no table, graph or list of receivers")
        all_numbers = all(number_in(cell) is not None for row in rows[start:] for cell in row.cells)
        if not all_numbers or start > min(3, len(rows) - start):
            return rows
        for row in () if self.form.startswith((WEIGHTED, LISTS)) else rows[:start]:
            if len(row.cells) == len(rows[-1].cells) > 2 and row.cells[2].lower() not in _WEIGHT_HEADS:
                raise self.file.error("which columns are the nodes? Call them source and target", row.line)
        self.skipped += skipped_titles([row.as_line() for row in rows[:start]])
        return rows[start:]

    def _require_weights(self, row: Row, columns: Sequence[int]) -> None:
        for column in columns:
            if not number_in(weight := row.cells[column]):
                cause = f"with the weight {shown(weight)}, this pair could be in the graph or not"
                raise self.file.error(f"{cause}; remove the line, or write 1", *row.place(column))

    def _refuse_doubtful_first_pair(self, pairs: list[Pair]) -> None:
        (tail, head, line), *rest = pairs
        others = {node for pair in rest for node in pair[:2]}
        numbers = [whole_number_in(node) for node in (tail, head, *others)]
        new = {tail, head} - others
        header_word = any(node.lower() in words for node in new for words in _HEADERS)
        if rest and (header_word or (len(new) == 2 and numbers[:2] == [None, None])):
            what = "a header"
        elif rest and head == str(len(rest)) and None not in numbers and (numbers[0] or 0) >= len(others):
            what = "the numbers of nodes and edges"
        else:
            return
        if Graph(_PAIRS, (), pairs, None).one_way_pair():
            cause = f"this line could be {what}, or a pair of nodes"
            raise self.file.error(f"{cause}; remove it, or put the header 'source target' above it", line)

    def _edge_list(self, pairs: list[Pair], directed: bool | None = None, has_header: bool = False) -> Graph:
        mentions = Counter(node for pair in pairs for node in pair[:2])
        names = [node for node in mentions if whole_number_in(node) is None]
        mostly_numbers = 2 * len(names) <= len(mentions)
        for node in names:
            if '"' in node or any(
                node.count(left) != node.count(right) for left, right in ("()", "[]", "{}")
            ):
                cause = f"{shown(node)} is only part of a node's name"
            elif mostly_numbers and re.fullmatch(NO_VALUE, node):
                cause = f"{shown(node)} stands for a missing number; fill it in, or remove the line"
            elif mostly_numbers and mentions[node] == 1 and not has_header:
                cause = (
                    f"{shown(node)} could be a node or a typo, since the others are numbers; "
                    "if it is a node, put the header 'source target' above the pairs"
                )
            else:
                continue
            raise self.file.error(cause, next(pair.line for pair in pairs if node in pair[:2]))
        stated = self.file.note("nodes")  # as in the files of SNAP
        if stated and (nodes := re.match(r"[0-9]{1,9}\b", stated.text)) and int(nodes[0]) != len(mentions):
            cause = f"this line promises {nodes[0]} nodes, but the pairs name {len(mentions):,}"
            raise self.file.error(f"{cause}; for nodes without pairs, use an adjacency list", stated.number)
        return Graph(_PAIRS, list(mentions), pairs, directed, self.skipped)

    def _adjacency_lists(self, rows: list[Row], directed: bool | None = None) -> Graph:
        """Every node has one line, so that neither a typo nor a lost line goes unnoticed."""
        rows = [row._replace(cells=[self._node(row, n) for n in range(len(row.cells))]) for row in rows]
        lines: dict[str, int] = {}
        for row in rows:
            if (earlier := lines.setdefault(row.cells[0], row.line)) != row.line:
                raise self._in_lists(row, f"node {shown(row.cells[0])} already has line {earlier}")
        for row in rows:
            if unknown := [node for node in row.cells if node not in lines]:
                cause = f"{shown(unknown[0])} has no line of its own; add one, even if it holds nothing"
                raise self._in_lists(row, cause)
            if row.cells[0] in row.cells[1:]:
                raise self._in_lists(row, f"node {shown(row.cells[0])} holds the message that it wants")
        pairs = [Pair(row.cells[0], node, row.line) for row in rows for node in row.cells[1:]]
        held = {pair.head for pair in pairs}
        could_be_count = rows[0].cells == [str(len(rows) - 1)] and rows[0].cells[0] not in held
        if pairs and could_be_count and not self.form.startswith(LISTS):
            cause = "the first number could be a node, or how many there are; move or remove it"
            raise self._in_lists(rows[0], cause)
        names = [row for row in rows if whole_number_in(row.cells[0]) is None]
        for row in names if 2 * len(names) <= len(rows) or not pairs else ():
            if row.cells[0] not in held and (pairs or not self.form.startswith(LISTS)):
                raise self._in_lists(row, f"{shown(row.cells[0])} could be a node, or a title or a typo")
        return Graph(_ADJACENCY, list(lines), pairs, directed, self.skipped)

    def _in_lists(self, row: Row, cause: str) -> InputError:
        return self.file.error(f"in this adjacency list, {cause}", row.line)


def _is_prose(text: str) -> bool:
    return has_word(text) and 2 * len(re.findall(r"\b[0-9]+\b", text)) <= len(text.split())


def _may_deny_pair(head: str, cell: str) -> bool:
    """Whether the cell may say that its pair is no edge, as in a table that lists all pairs of nodes."""
    if head in _WEIGHT_HEADS and cell.lower() in ("", "nan", "na"):
        return True
    return head not in _NOT_WEIGHT_HEADS and (number_in(cell) == 0 or cell.lower() in ("false", "no"))


def _could_be_lists(rows: list[Row]) -> bool:
    """Whether no node begins two lines or comes twice in one, and all cells are of one kind."""
    kinds = {whole_number_in(cell) is None for row in rows for cell in row.cells}
    distinct = len({row.cells[0] for row in rows}) == len(rows)
    return len(kinds) == 1 and distinct and all(len(set(row.cells)) == len(row.cells) for row in rows)
