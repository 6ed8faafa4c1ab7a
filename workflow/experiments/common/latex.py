"""A table as LaTeX. It needs booktabs; with graphicx, a wide table is scaled to the line."""

import re

import pandas as pd

_COMMANDS = {
    **{sign: f"\\{sign}" for sign in "%&_#{}$"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "±": r"$\pm$", "×": r"$\times$", "−": "$-$", "·": r"$\cdot$"},
    **{"†": r"$\dagger$", "ℓ": r"$\ell$", "°": r"$^\circ$", "–": "--", "[": "{[}", "]": "{]}"},
}
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?|–)((?: .*)?)")  # and what follows it, such as a spread
_TO_THE_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def _escaped(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "−", text).translate(str.maketrans(_COMMANDS))


def _bold(text: str, is_bold: bool) -> str:
    return rf"\textbf{{{text}}}" if is_bold else text


def _column(name: str, cells: pd.Series, bold: pd.Series) -> tuple[str, list[str]]:
    """Its alignment, and its heading and cells. Numbers end at one edge, whatever follows them."""
    matches = [found for cell in cells if (found := _NUMBER.fullmatch(cell))]
    if len(matches) < len(cells):
        return "l", [_escaped(name), *map(_bold, map(_escaped, cells), bold)]
    numbers = list(map(_bold, (_escaped(found[1]) for found in matches), bold))
    if not any(found[2] for found in matches):
        return "r", [_escaped(name), *numbers]
    pairs = (
        f"{number} & {_escaped(found[2].strip())}" for number, found in zip(numbers, matches, strict=True)
    )
    return r"r@{\,}l", [rf"\multicolumn{{2}}{{c}}{{{_escaped(name)}}}", *pairs]


def table(shown: pd.DataFrame, bold: pd.DataFrame, caption: str, label: str) -> str:
    """`shown` holds text, and `bold` says of each cell whether it is the best."""
    alignments, columns = zip(*(_column(name, shown[name], bold[name]) for name in shown), strict=True)
    heading, *rows = (rf"{' & '.join(cells)} \\" for cells in zip(*columns, strict=True))
    lines = [
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{_escaped(' '.join(caption.split()))}}}",
        rf"\label{{tab:{label}}}",
        r"\smallskip",
        r"\providecommand{\resizebox}[3]{#3}",
        _TO_THE_LINE,
        rf"\begin{{tabular}}{{{''.join(alignments)}}}",
        *(r"\toprule", heading, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
