"""Numbers in words, the same in the summary, the report and the files' headers."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from gen.support.sequences import runs


def count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def percent(share: Fraction) -> str:
    return "over 99.9%" if share > Fraction(999, 1000) else f"{float(share):.1%}"


def significant(value: float) -> float:
    """Rounded to one decimal, or to three significant digits if those reach further."""
    return round(value, 1) if value >= 10 else float(f"{value:.3g}")


def span(values: Sequence[float | None], dash: str) -> str:
    """The least and the greatest of the `values` that are known, or just one if they read alike."""
    known = [value for value in values if value is not None]
    ends = (min(known), max(known)) if known else ()
    return dash.join(dict.fromkeys(f"{value:,}" for value in ends)) or dash


def either(ways: Sequence[str]) -> str:
    return f"{', '.join(ways[:-1])} or {ways[-1]}" if len(ways) > 1 else ways[0]


def cuts_in_words(resource: str, cuts: Mapping[str, bool]) -> str:
    """What a check left out to save `resource`. `cuts` says of each possible cut whether it was made."""
    made = [words for words, was_made in cuts.items() if was_made]
    return f"to limit the {resource}, {', and '.join(made)}" if made else ""


def format_ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers as `--receivers` takes them, like `0,5-7`."""
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(numbers)) or "none"
