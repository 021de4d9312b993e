"""The `# form:` line, by which a file says what it is, and the formats that are recognised but not read."""

import re

from gen.read.file import InputFile, shown

FORM = "form"
FITTING, ADJACENCY = "fitting matrix", "adjacency matrix"
PLACEMENT = "placement delivery array"
ARROWS, EDGES = "arrows", "edges"
WEIGHTED, LISTS = "weighted", "lists of"
MATRIX_FORMS = (FITTING, ADJACENCY)
GRAPH_FORMS = tuple(f"{kind} {link}".strip() for kind in ("", WEIGHTED, LISTS) for link in (ARROWS, EDGES))
_FORMS = (*MATRIX_FORMS, *GRAPH_FORMS, PLACEMENT)
SAY_DIRECTION = (
    f"'# {FORM}: {ARROWS}' if the pair a b means that a holds b, "
    f"or '# {FORM}: {EDGES}' if each holds the other"
)

_AS_GRAPHML = "write the graph as GraphML or as a list of pairs"
_SPARSE = "MATLAB's or SciPy's print of a sparse matrix, which may be cut short; write the full matrix"
_NOT_READ = {
    r'(strict\s+)?(di)?graph(\s+("[^"\n]*"|\w+))?\s*\{': f"a Graphviz DOT graph; {_AS_GRAPHML}",
    r"(<\?xml[^>]*>\s*)?<gexf\b": f"a GEXF graph; {_AS_GRAPHML}",
    r"\*(vertices|network|arcs|edges)\b": f"a Pajek network; {_AS_GRAPHML}",
    r"LEDA\.GRAPH": f"a LEDA graph; {_AS_GRAPHML}",
    r"dl[\s,]+n\s*=": f"a UCINET DL network; {_AS_GRAPHML}",
    r".*\\begin\{|[^&\n]*&.*\\\\[ \t]*$": "LaTeX; keep just the rows, with commas between the cells",
    r"(<!doctype html|<html|<table)\b": "an HTML page; save the table as CSV",
    r"\(\d+, ?\d+\)[ \t]+(-?[\d.]+|true|false)[ \t]*$": _SPARSE,
}


def stated_form(file: InputFile) -> str:
    """One of `MATRIX_FORMS` or `GRAPH_FORMS`, `PLACEMENT`, or "" if the file has no form line."""
    stated = ""
    for number, text in file.notes(FORM):
        form = " ".join(re.findall(r'[^\s,;"]+', text.lower()))
        if form not in _FORMS:
            known = ", ".join(_FORMS)
            raise file.error(f"{shown(text)} is not a form; the forms are {known}", number)
        if stated not in ("", form):
            raise file.error(f"an earlier line gives the form as {stated}; keep one of the two", number)
        stated = form
    return stated


def refuse_unread_forms(file: InputFile) -> None:
    opening = "\n".join(line.text[:300].strip() for line in file.lines[:40])
    for pattern, kind in _NOT_READ.items():
        if re.search(f"^(?:{pattern})", opening, re.IGNORECASE | re.MULTILINE):
            raise file.error(f"the file is {kind}")
