"""Chen and Du (2013), "Nonlinear Conjugate Gradient Methods with Wolfe Type Line Search"."""

from collections.abc import Iterator, Sequence

from cgcore._papers.layout import table
from cgcore.batch import Row

# The paper's name for each problem, and its counts as printed.
_PUBLISHED = {
    "chen-du-cd": {
        ("mgh-gulf", 3): ("GULF", "2/52/3"),
        ("mgh-vardim", 2): ("VARDIM", "3/54/6"),
        ("mgh-linear-full-rank", 2): ("LIN", "1/3/3"),
        ("mgh-linear-full-rank", 50): ("LIN", "1/3/3"),
        ("mgh-linear-full-rank", 1000): ("LIN", "1/3/3"),
        ("mgh-linear-rank1", 2): ("LIN1", "1/51/2"),
        ("mgh-linear-rank1", 10): ("LIN1", "1/3/3"),
        ("mgh-linear-rank1-zero", 4): ("LIN0", "1/3/3"),
    },
    "chen-du-prp": {
        ("mgh-gulf", 3): ("GULF", "2/52/3"),
        ("mgh-biggs-exp6", 6): ("BIGGS", "1000/1149/1095"),
        ("mgh-integral-equation", 3): ("IE", "1000/1101/1052"),
        ("mgh-integral-equation", 50): ("IE", "1000/1053/1003"),
        ("mgh-trigonometric", 1000): ("TRIG", "1103/1052/3"),
        ("mgh-boundary-value", 3): ("BV", "6/109/9"),
        ("mgh-boundary-value", 10): ("BV", "5/203/55"),
    },
}


def report(rows: Sequence[Row]) -> Iterator[str]:
    ours = {(row.problem, row.n, row.method): row for row in rows}
    yield "Chen and Du: iterations/evaluations/gradients"
    yield "The paper gives no final f, so its counts may not belong to a minimum."
    yield ""
    for method, published in _PUBLISHED.items():
        lines = [[method, "n", "ours", "published", "our f", "our gnorm", "reason"]]
        for (problem, n), (name, figures) in published.items():
            row = ours[problem, n, method]
            counts = f"{row.nit}/{row.nfev}/{row.njev}"
            end = [f"{row.f:.6e}", f"{row.gnorm:.1e}", row.reason]
            lines.append([f"{name} ({problem})", str(n), counts, figures, *end])
        yield from table(lines)
