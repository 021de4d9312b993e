"""Problem and matrix files: every ordinary way of saving one, and the ways of getting one wrong."""

import csv
import io
import json
import re
from itertools import product
from random import Random

import numpy as np
import pytest

from gen import InputError, find_code, read_code, read_problem
from gen.code.problem import Pattern, Ring
from gen.read.file import MAX_BYTES
from sim_tests.search.brute import random_pattern

EXAMPLE = Pattern(3, (0, 1, 2), ((1, 2), (2,), ()))
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
TITLES = [
    "Caches",
    "Side information, site Zürich",
    "Example 1",
    "Who holds what; 2 of 3",
    "3 x 3 matrix of caches",
]
NAMES = ["Küche", "room 7", "a,b", 'the "big" one', "<b>", "x[0,1]", "50%", "rack #2", "it's", "{0}", "(a|b)"]


def saved(random, lines):
    """`lines` among a title, comments and empty lines, in some encoding."""
    lines = list(lines)
    if random.random() < 0.3:
        lines.insert(0, random.choice(TITLES))
    for extra in "", "  ", "# a comment, with 1, 2", "% MATLAB's", "// (1|2)":
        if random.random() < 0.2:
            lines.insert(random.randint(0, len(lines)), extra)
    end = random.choice(["\n", "\r\n", "\r"])
    return (end.join(lines) + random.choice(["", end])).encode(random.choice(ENCODINGS))


def table_lines(random, rows):
    """As a spreadsheet or a program writes them. Also the labels of the rows."""
    separator = random.choice(",;\t ")
    spell = random.choice(["{}", "{:.1f}", "{:.18e}", "{:.2E}"])
    rows = [[spell.format(cell) if isinstance(cell, int) else cell for cell in row] for row in rows]
    if separator == ";" and len(rows[0]) > 1 and random.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    style = random.choice(["none", "above", "left", "both", "numbers"])
    heads, labels = [f"m{n}" for n in range(len(rows[0]))], []
    if style == "numbers" and separator != " ":
        start = random.randint(0, 1)
        heads, labels = (list(map(str, range(start, start + len(axis)))) for axis in (rows[0], rows))
    elif style in ("left", "both"):
        labels = [f"{random.choice(NAMES)}{n}" for n in range(len(rows))]
    if labels:
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    if style == "above" or (labels and style != "left"):
        corner = "name" if separator == " " else random.choice(["", "name"])
        rows.insert(0, [corner, *heads] if labels else heads)
    if separator != " " and random.random() < 0.2:
        rows.insert(random.randint(0, len(rows)), [""] * len(rows[0]))
    out = io.StringIO()
    csv.writer(out, delimiter=separator, quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])).writerows(
        rows
    )
    return out.getvalue().splitlines(), tuple(labels)


def test_random_fitting_matrices_however_they_are_saved(file):
    random, refused = Random(0), 0
    for _ in range(300):
        problem = random_pattern(random, random.randint(2, 7), random.choice([None, random.randint(2, 7)]))
        if not any(problem.holds):
            continue
        held = random.choice(["x", "X", "*", "?", 2])
        rows = [
            [1 if k == wanted else held if k in holds else 0 for k in range(problem.K)]
            for wanted, holds in zip(problem.wanted, problem.holds, strict=True)
        ]
        lines, labels = table_lines(random, rows)
        content = saved(random, lines)
        try:
            read = read_problem(file(content))
        except InputError as error:
            assert re.search("2 could be labels|or a list of . pairs", str(error)), content
            refused += 1
        else:
            assert (read, read.receiver_labels) == (problem, labels), content
    assert refused < 5


def test_random_problems_in_the_other_forms(file):
    random = Random(1)
    for _ in range(100):
        problem = random_pattern(random, random.randint(2, 7))
        gap, diagonal = random.choice([",", ", ", " "]), random.randint(0, 1)
        listed = [gap.join(str(k + 1) for k in held) for held in problem.holds]
        nothing = random.choice(["|-", "|", ""])
        receivers = [f"({k}{'|' + held if held else nothing})" for k, held in enumerate(listed, 1)]
        cells = "{" + random.choice([",", ", ", "; "]).join(f"[{held}]" for held in listed) + "}"
        adjacency = [
            [diagonal if k == r else int(k in held) for k in range(problem.K)]
            for r, held in enumerate(problem.holds)
        ]
        blanks = [
            ",".join("1" if k == r else "x" if k in held else "" for k in range(problem.K))
            for r, held in enumerate(problem.holds)
        ]
        for lines in [",".join(receivers)], receivers, [cells], table_lines(random, adjacency)[0], blanks:
            content = saved(random, lines)
            assert read_problem(file(content)) == problem, content


def test_random_encoding_matrices_however_they_are_saved(file):
    random = Random(2)
    for _ in range(80):
        code = find_code(random_pattern(random, random.randint(2, 4)))
        content = saved(random, table_lines(random, code.encoding_matrix().tolist())[0])
        assert read_code(file(content), code.problem) == code, content


def test_no_damage_to_a_file_gets_anything_but_a_problem_or_an_error_that_names_it(file):
    random, outcomes = Random(3), set()
    clean = [
        "(1|2,3),(2|3),(3|-)",
        "{[2,3],[3],[]}",
        ",a,b,c\nr,1,x,x\ns,0,1,x\nt,0,0,1",
        "[0 1 1\n0 0 1\n0 0 0]",
    ]
    for _ in range(400):
        text = list(random.choice(clean))
        for _ in range(random.randint(1, 4)):
            place = random.randrange(len(text))
            text[place : place + random.randint(0, 2)] = random.choice('0123x,; \t\n"#()[]{}|-.:e\0²')
        try:
            outcomes.add(type(read_problem(file("".join(text)))))
        except InputError as error:
            assert "in.dat" in str(error)
            outcomes.add(InputError)
    assert outcomes == {Pattern, InputError}


@pytest.mark.parametrize(
    "text",
    [
        "(1 | 3 2); (2 | 3); (3 | ∅).",
        '"(1|2,3),(2|3),(3)",,',
        "(1|2,3), % first\n(2|3),\n(3|–)",
        "A = {2:3, 3, []};",
        "holds = { ...\n  [2 3], ...\n  [3], ...\n  [] };",
        "A = [0 1 1; 0 0 1; 0 0 0];",
        "A = [\n 1 2 2;\n 0 1 2;\n 0 0 1\n];",
        "A =\n\n     0     1     1\n     0     0     1\n     0     0     0\n",
        "[[0. 1. 1.]\n [0. 0. 1.]\n [0. 0. 0.]]",
        "[[0, 1, 1], [0, 0, 1], [0, 0, 0]]",
        "array([[0, 1, 1],\n       [0, 0, 1],\n       [0, 0, 0]], dtype=uint8)",
        "[[False  True  True]\n [False False  True]\n [False False False]]",
        "[[0 1\n  1]\n [0 0\n  1]\n [0 0\n  0]]",
        json.dumps([[0, 1, 1], [0, 0, 1], [0, 0, 0]], indent=2),
        "[false true true;false false true;false false false]",
        "A = [ ...\n 0 1 ...\n 1; ...\n 0 0 1\n 0 0 0];",
        "0,1,1\n,,1\n0,,",
        "sep=;\n1;x;x;\n0;1;x;\n0;0;1;",
        ",,,,\n,Caches,,,\n,1,x,x,\n,,1,x,\n,,,1,\n,,,,",
        "1,x,x,\n0,1,x\n0,0,1,,",
        "1 x x  # first\n0 1 x  % second, 1\n0 0 1 // third",
        "1,\u00a0x, ×\n0, 1, 'x'\n0, 0, 1\n\x1a",
        "K = 3\n0 1 1\n0 0 1\n0 0 0",
        "     [,1] [,2] [,3]\n[1,]    0    1    1\n[2,]    0    0    1\n[3,]    0    0    0",
        "011\n001\n000",
        "Caches\n1xx\n01x\n001",
        "3\n0 1 1\n0 0 1\n0 0 0",
        "1: 0 1 1\n2: 0 0 1\n3: 0 0 0",
        ",0,2,1\n0,0,1,1\n2,0,0,0\n1,0,1,0",
        ",A,B,C\na,0,1,1\nb,0,0,1\nc,0,0,0",
        ",x0,x1,x2\nR1,0,1,1\nR2,0,0,1\nR3,0,0,0",
        "A =\n\n  Columns 1 through 2\n\n  0  1\n  0  0\n  0  0\n\n  Column 3\n\n  1\n  1\n  0\n",
        "(1|2,3), ... the first\n(2|3), ...\n(3|-)",
        '[[1, "x", "x"], [0, 1, "x"], [0, 0, 1]]',
        '"1,x,x"\n"0,1,x"\n"0,0,1"',
        "False,True,True\nFalse,False,True\nFALSE,FALSE,FALSE",
        "   0  1  2\n0  0  1  1\n1  0  0  1\n2  0  0  0",
        "0,1,2\n0,1,1\n0,0,1\n0,0,0",
        "1,2,3\n1,x,x\n0,1,x\n0,0,1",
        "1,1,x,x\n2,0,1,x\n3,0,0,1",
        "x,y,z\n1,x,x\n0,1,x\n0,0,1",
        '"a","b","c"\n"x",0,1,1\n"y",0,0,1\n"z",0,0,0',
        ',"first\nmessage",b,c\n101,1,x,x\n102,,1,x\n103,,,1',
        "        msg 1  msg 2  msg 3\nroom 1    1    x    x\nroom 2    0    1    x\nroom 3    0    0    1",
        "| | a | b | c |\n|---|---|---|---|\n| r | 1 | x | x |\n| s | | 1 | x |\n| t | | | 1 |",
        "```csv\n1,x,x\n0,1,x\n0,0,1\n```",
        "1,x,x\n0,1,x\n0,0,1" + "\n,," * 20,
        "1\t\tx\t\tx\n0\t\t1\t\tx\n0\t\t0\t\t1",
    ],
)
def test_other_spellings_of_one_problem(file, text):
    assert read_problem(file(text)) == EXAMPLE


@pytest.mark.parametrize(
    "text, wanted, holds, K",
    [
        ("(1|2,3),(2|1),(1|3),(-|2)", (0, 1, 0, None), ((1, 2), (0,), (2,), (1,)), 3),
        ("(1|2,3),(2|1)", (0, 1), ((1, 2), (0,)), 3),
        ("0,1,0\n0,0,1\n1,0,0", (0, 1, 2), ((1,), (2,), (0,)), 3),
        ("# form: fitting matrix\n0,1\n1,0", (1, 0), ((), ()), 2),
        ("0,1,2\n1,0,2\n2,2,1", (1, 0, 2), ((2,), (2,), (0, 1)), 3),
        (",a,b,c\nidle,,,\nr,1,x,", (None, 0), ((), (1,)), 3),
        ("1", (0,), ((),), 1),
        ("1,x\nx,1\n1,0\nx,1", (0, 1, 0, 1), ((1,), (0,), (), (0,)), 2),
        ("(1|2),(2|1),\n(1|-),(2|1)", (0, 1, 0, 1), ((1,), (0,), (), (0,)), 2),
        ("(1|2)\n(2|1)\n(1|-)\n(2|1)", (0, 1, 0, 1), ((1,), (0,), (), (0,)), 2),
        ("# form: fitting matrix\nr,1,x\nAll,x,1", (0, 1), ((1,), (0,)), 2),
        (",1,2\n2,,1\n1,2,", (1, 2, 0), ((2,), (0,), (1,)), 3),
        ('"room 7" 1 2\n"room 8" 0 1', (0, 1), ((1,), ()), 2),
        ("# form: fitting matrix\n0 1\n0 2\n1 2", (1, None, 0), ((), (1,), (1,)), 2),
        ("# form: fitting matrix\n* 0 1\n0 * 2\n1 2 *", (2, None, 0), ((0,), (1, 2), (1, 2)), 3),
        ("# form: fitting matrix\n,b,c\na,1,0\nb,0,1", (0, 1), ((), ()), 2),
    ],
)
def test_more_or_fewer_receivers_than_messages(file, text, wanted, holds, K):
    assert read_problem(file(text)) == Pattern(K, wanted, holds)


@pytest.mark.parametrize(
    "content, words",
    [
        ("", ": the file is empty"),
        ("# 1,x\n", "only comments"),
        ("hello\nworld", "line 2: found no table"),
        (b"PK\x03\x04\0\0", "save the sheet as CSV"),
        (b"\x7fELF\0\0\0\0\x01", "not text"),
        ("(1|2),(2|2)", "line 1, column 10: this receiver holds message 2, which it wants"),
        ("(1|2)\n(1,2|3)", "line 2, column 1: this receiver wants two messages"),
        ("(0|1),(1|0)", "column 2: message 0 is out of range: this form counts from 1"),
        ("(1|2,9),(2|1)", "column 6: message 9 is out of range"),
        ("(1|2),(2|99999999)", "the limit is 2,000"),
        ("(1|2),(2|a)", "'a' is not the number"),
        ("(1|2),(2|1", "column 7: expected a receiver"),
        ("1|2),\n(2|1)", "line 1: cannot read"),
        ("(1|2),(2|1)\n(1|-),(2|1)", "line 2, column 1: these could be 2 problems, or one"),
        ("(-|1)", "nothing to send"),
        ("{[2],[3]}", "column 7: message 3 is out of range"),
        ("{[1],[]}", "holds message 1, which it wants"),
        ("{[],[]}\n{[],[1]}\n{[2],[1]}", "line 2, column 1: the file has 3 problems"),
        ("{[2],[1]", "found the end"),
        ("{}", "no receiver"),
        ("1,x,x\n0,1\n0,0,1", "line 2: a ragged row: it has 2 cells, but line 1 has 3"),
        ("1 x\n0 1 x\n0 0 1", "line 1: a ragged row"),
        ("1,x,x,\n0,1,\n0,0,1,", "line 2: a ragged row"),
        ("1;x;x\n0,1,x\n0,0,1", "line 1: a ragged row"),
        ("1,x,x\n1,1,x\n0,0,1", "line 2, column 2: receiver 1 wants two messages"),
        ("0,1,1\n0,0,1", "wants two messages"),
        ("1,y,y\n0,1,0\n0,0,1", "line 1, column 2: 'y' is not a value"),
        ("l,x,x\n0,1,x\n0,0,1", "line 1, column 1: 'l' is not a value"),
        ("a,1,x\nb,0.5,1", "line 2, column 2: '0.5' is not a value"),
        (
            "0,1,1\n0,1,1\n0,0,0",
            "line 2, column 2: the diagonal .* receiver 1 holds the message that it wants",
        ),
        ("1,0\n1,0", "adjacency matrix .* fitting matrix"),
        (
            ",a,b\nb,0,1\na,0,0",
            "line 2: receiver 'b' could want the message of its label, or that of its place",
        ),
        ("0,1,2\n1,x,x\n0,1,x\n0,0,1", "could be labels, or the values of a receiver"),
        (",1,x\n,x,1\n,1,", "column 1: this empty column could be a margin, or a message"),
        (",1,1\n,,1\n,,", "line 3: this empty row could be a gap, or a receiver that holds nothing"),
        ("\t\t1\n\t\t\n1\t\t", "line 2: this empty row could be a gap"),
        ("[[1 2]\n ...\n [2 1]]", "line 2, column 1: '...' stands for cells that were left out"),
        ("1 x\n  1 x\nx   1", "spaces could separate the cells, or stand for empty ones"),
        ("#REF!,x,x\n0,1,x\n0,0,1", "line 1, column 1: '#REF!' is not a value"),
        ("0,1,\n0,0,\n0,0,", "column 3: this empty column could be a margin"),
        ("name,a,b\n,1,x\n,0,1", "column 1: this empty column could be for labels"),
        ("a,1,x\n#b,x,1\nc,1,0", "line 2: this could be a comment, or a row with the label '#b'"),
        ("(1|2),(2|3),...,(5|1)", "line 1, column 13: '...' seems to stand for"),
        ("(1|2),(2|3),...\n(5|1)", "line 1, column 13: '...' seems to stand for"),
        ("(1|2),(2|1), ...", "column 14: '...'"),
        ("{[2],[1], ..., [1]\n}", "column 11: '...'"),
        ("(l|2),\n(2|1),(3|1)", "line 1: cannot read"),
        (",a,b,c\nr,l,x,\ns,x,1,\nt,,x,1", "line 2, column 2: 'l' is not a value"),
        ("alice,l,,\nbob,x,1,\ncarol,,x,1", "line 1, column 2: 'l' is not a value"),
        ("q,,\nx,1,\n,x,1", "line 1, column 1: 'q' is not a value"),
        ("a,,,\nb,1,,\nc,,1,", "line 1: 'a' could be a title, or the label of a row"),
        ("#,x,x\n0,1,x\n0,0,1", "line 1: this could be a comment, or a row"),
        ("1xx\n0 1 x\n0 0 1", "line 1: a ragged row"),
        ("0l1\n001\n000", "line 1, column 2: 'l' is not a value"),
        ("0 1\n0 0 1\n1 0 0", "line 1: a ragged row"),
        ("0 1\n0 2\n1 2", "could be a matrix .* or a list of 3 pairs .*form: fitting matrix.*form: arrows"),
        ("3\n0 1\n0 2\n1 2", "or a list of 3 pairs"),
        ("0 1 2\n0 2 1\n1 2 2", "or a list of 3 pairs"),
        ("[[1], [2], [0]]", "or a list of numbers"),
        ("* 0 1\n0 * 2\n1 2 *", "could be a matrix .* or a placement delivery array.*form: fitting matrix"),
        (",b,c,d\na,1,0,0\nb,0,1,0\nc,0,0,1", "line 3: receiver 'b' could want .* 'b' or 'c'"),
        (",x1,x2,x3\nR2,1,0,0\nR1,0,1,0\nR3,0,0,1", "line 2: receiver 'R2' could want .* 'x2' or 'x1'"),
        (",a,b\nB,0,1\nA,0,0", "line 2: receiver 'B' could want .* 'b' or 'a'"),
        ("1,,x\nx,,1", "column 2: this empty column could be"),
        (str(np.eye(40, dtype=int)), "line 1, column 4: '...' stands for cells that were left out"),
        ("Columns 1 through 2\n0 1\n0 0\n0 0\nColumn 3\n1\nl\n0", "line 7, column 1: 'l' is not a value"),
        ("Columns 1 through 2\n0 1\n0 0\n0 0\nColumn 4\n1\n1\n0", "line 5: .* begin with column 3"),
        ("# form: fiting matrix\n0,1\n1,0", "line 1: 'fiting matrix' is not a form"),
        ("# form: adjacency matrix\n1,x\nx,1", "must be square, and have only 0 and 1"),
        ("[[O True False]\n [False False True]\n [True False False]]", "line 1"),
        ("a,b\nb,c\nc,d\nd,1", "line 1: .* whether it is directed"),
        ("yes,no,no\n0,1,x\n0,0,1", "line 1, column 1: 'yes' is not a value"),
        ("alice;l;x;0\nbob,0,1,x\ncarol,0,0,1", "line 1: a ragged row"),
        ("alice 1\nbob 0 1 x\ncarol 0 0 1", "line 1: a ragged row"),
        ("q,\n1,x\nx,1", "line 1"),
        (",1,0\n1,0,1\n0,1,0", "line 1: the first row and column could be labels, or values"),
        (",0,1,2\n0,1,x,x\n2,,,1", "line 1: the first row and column could be labels, or values"),
        (",0,1,0\n0,0,1,0\n1,0,0,0\n2,0,0,0", "line 1: the first row and column could be labels"),
        (",,1,2\n0,0,1,0\n1,0,0,0\n2,0,0,0", "line 1: the first row and column could be labels"),
        (",a,b,c\nr,1,x,\ns,x,1,\nt,,x,1\nTotal,1,,", "or one with totals under the label 'Total'"),
        (",a,b,Sum\nr,1,x,2\ns,x,1,2", "or one with totals under the label 'Sum'"),
        (",a,b,c\na,0,1,0\nb,0,0,1", "nothing is held, or an adjacency matrix that lacks a row"),
        ("1,x\nx,1\n\n1,0\nx,1", "or several matrices with gaps between them"),
        ("(1|2)\n(2|1)\n\n(1|-)\n(2|1)", "line 4, column 1: these could be 2 problems"),
        (json.dumps([[[1, 2, 0], [0, 1, 2], [2, 0, 1]]] * 2, indent=1), "more than two dimensions"),
        ("A = transpose([0 1 1; 0 0 1; 0 0 0]);", "line 1: 'transpose' may change the matrix"),
        ("A = [0 1 1; 0 0 1; 0 0 0]';", "line 1: the transpose is not evaluated"),
        ("np.array([[0, 1], [0, 0]]).T", "line 1: the transpose is not evaluated"),
        ("|", "line 1: found no table"),
        ("wants,holds\n1,2\n2,1\n1,x", "or the numbers of what each wants and holds"),
        ("2 2\n1 x\nx 1", "or one of 2 x 2 under its size"),
        ("Columns 1 through 2\n0 1\n0 0\n0 0\nColumn 3\n1\n1", "line 5: this block has 2 rows"),
        ("(x1|x2),(x2|x1)", "line 1, column 2: 'x1' is not the number of a message"),
        ("# receiver labels: [1]\n1", "line 1: the receiver labels must be"),
        ("1" + ",0" * 2000, "2,001 messages are past the limit of 2,000"),
        ("1" + " 0" * 30_000, "line 1: the line is too long for the limit of 2,000 messages"),
        (("1" + ",0" * 2999 + "\n") * 3000, "too large for the limit of 2,000 messages"),
        ("1,x\n" * 4001, "4,001 receivers are past the limit of 4,000"),
        ("(1|2)" * 4001, "limit of 4,000 receivers"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_broken_or_ambiguous_problem_is_refused_with_its_place(file, content, words):
    with pytest.raises(InputError, match=words) as refusal:
        read_problem(path := file(content))
    assert str(refusal.value).startswith(str(path))


def test_what_was_skipped_is_named_and_takes_no_part_in_equality(file):
    problem = read_problem(file("Caches\n,a,b,c\nr,1,x,x\ns,0,1,x\nt,0,0,1"))
    assert problem == EXAMPLE and hash(problem) == hash(EXAMPLE)
    assert problem.read_as == (
        "a fitting matrix of 3 x 3; "
        "skipped the title 'Caches' (line 1), the labels in line 2, the labels in column 1"
    )
    assert "a row in a comment (line 2)" in read_problem(file("1 x x\n# 0 1 x\n0 0 1")).read_as


def test_a_code_page_is_said_to_be_a_guess(file):
    for encoding in "cp1251", "utf-8":
        problem = read_problem(file("кухня,1,x\nзал,x,1".encode(encoding)))
        assert ("the encoding Windows-1252 is a guess" in problem.read_as) == (encoding == "cp1251")


def test_pandas_labels_out_of_order_go_in_numeric_order(file):
    problem = read_problem(file(",0,2,1,3\n0,0,1,0,0\n2,0,0,1,0\n1,0,0,0,1\n3,1,0,0,0"))
    assert (problem.holds, problem.receiver_labels) == (((2,), (3,), (1,), (0,)), ("0", "1", "2", "3"))


def test_saved_files_of_every_small_shape_are_read_as_written(file):
    """They have no labels, however much a first row or column of 0 and 1 looks like some."""
    for height, width in (1, 1), (1, 3), (3, 1), (2, 2), (3, 2):
        for cells in product("01x", repeat=height * width):
            rows = [cells[r * width : (r + 1) * width] for r in range(height)]
            if max(row.count("1") for row in rows) == 1:
                wanted = tuple(row.index("1") if "1" in row else None for row in rows)
                holds = tuple(tuple(k for k in range(width) if row[k] == "x") for row in rows)
                text = "# form: fitting matrix\n" + "\n".join(map(",".join, rows))
                assert read_problem(file(text)) == Pattern(width, wanted, holds), text


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge").open("wb") as huge:
        huge.truncate(MAX_BYTES + 1)
    for name, words in ("huge", "limit of 64 MiB"), ("missing", "No such file"), ("", "cannot read"):
        with pytest.raises(InputError, match=words):
            read_problem(tmp_path / name)


def test_the_rows_of_a_matrix_give_its_dimension(tmp_path):
    np.savetxt(tmp_path / "g", np.vstack([np.eye(3)] * 2), header="two messages")
    code = read_code(tmp_path / "g", Ring(2, 1, 0))
    assert (code.dimension, code.length) == (3, 3)


@pytest.mark.parametrize(
    "text, read_as",
    [
        ("10\n11\n01", "a matrix of 3 x 2"),
        ("1,0,\n1,1,\n0,1,", "a matrix of 3 x 2; skipped 1 empty column"),
        (
            "G\nc0,c1\n1,0\n1,1\n0,1",
            "a matrix of 3 x 2; skipped the title 'G' (line 1), the labels in line 2",
        ),
        (
            "%%MatrixMarket matrix array integer general\n3 2\n1\n1\n0\n0\n1\n1",
            "a matrix of 3 x 2 in MatrixMarket",
        ),
    ],
)
def test_a_matrix_says_how_it_was_read(file, text, read_as):
    code = read_code(file(text), Ring(3, 1, 0))
    assert (code.rows, code.read_as) == (((0,), (0, 1), (1,)), read_as)


@pytest.mark.parametrize(
    "text, words",
    [
        ("1,0\n0,1", "has 2 rows, but needs the same number for each of the 3 messages"),
        ("1,1,0\n0,1,1", "its transpose serves everyone"),
        ("1,0\n1,1\n0,2", "line 3, column 2: '2' is not a value"),
        ("1,0\n1,-1\n0,1", "'-1' is not a value"),
        ("1,0\n0,1\n0,1", "does not serve receiver 2: .* x[2,0]"),
        ("1,0\n1\n0,1", "line 2: a ragged row"),
        ("l,0\n1,0\n1,1\n0,1", "line 1, column 1: 'l' is not a value"),
        ("(1,1)  1\n(2,1)  1\n(3,2)  1", "print of a sparse matrix"),
    ],
)
def test_a_wrong_matrix(file, text, words):
    with pytest.raises(InputError, match="in.dat.*" + re.sub(r"([\[\]])", r"\\\1", words)):
        read_code(file(text), Ring(3, 1, 0))
