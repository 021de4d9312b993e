"""NAME.py: the source of the `hdl` components that a design uses, then the design's data."""

import ast
import importlib
import inspect
import textwrap

from gen.contract.design import AnyDesign
from gen.emit.header import amaranth_header, comment

DOCSTRING = '"""Amaranth cores: `Encoder` and `Decoder`, at the end of this file. Needs only amaranth."""'

FACTORY = '''
def {name}() -> {kind}:
    """{docstring}"""
    return {kind}({arguments})
'''


def python_module(design: AnyDesign) -> str:
    constants = f"{design.subject.python_constants()}WIDTH = {design.width}\n"
    modules, text = design.architecture.python()
    header = comment(amaranth_header(design), "#")
    return f"{header}\n{DOCSTRING}\n\n{_bundle(*modules)}\n\n# This design.\n\n{constants}{text}"


def factory(name: str, kind: type, arguments: str, remark: str = "") -> str:
    """The source of the function `Encoder` or `Decoder`, where it takes no receiver."""
    docstring = f"A new {name.lower()}. {remark}".strip()
    return FACTORY.format(name=name, kind=kind.__name__, arguments=arguments, docstring=docstring)


def _bundle(*roots: str) -> str:
    """The source of `roots` and the `hdl` modules they import, as one module with its imports on top."""
    plain: set[str] = set()
    names_from: dict[str, set[str]] = {}
    bodies: dict[str, str] = {}

    def add(module: str) -> None:
        source = inspect.getsource(importlib.import_module(module))
        tree = ast.parse(source)
        start = 0
        for node in tree.body:
            if isinstance(node, ast.Import):
                plain.add(ast.unparse(node))
            elif isinstance(node, ast.ImportFrom) and node.module:
                if not node.module.startswith("hdl."):
                    names_from.setdefault(node.module, set()).update(map(ast.unparse, node.names))
                elif node.module not in bodies:
                    add(node.module)
            elif node is not tree.body[0]:
                break
            start = node.end_lineno or start
        title = comment((ast.get_docstring(tree) or module).splitlines(), "#")
        bodies[module] = title + "\n\n" + "\n".join(source.splitlines()[start:]).strip() + "\n"

    for root in roots:
        add(root)
    imports = sorted(plain) + [
        f"from {module} import {', '.join(sorted(names_from[module]))}"
        for module in sorted(names_from, key=lambda module: (module.startswith("amaranth"), module))
    ]
    return "\n\n".join(["\n".join(imports) + "\n", *bodies.values()])


def wrapped(line: str, indent: str = "") -> str:
    if len(indent + line) <= 110:
        return f"{indent}{line}\n"
    wrapper = textwrap.TextWrapper(
        110, indent, indent + "    ", break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(line) + "\n"
