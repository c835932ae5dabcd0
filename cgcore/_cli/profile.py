"""Draw performance profiles from result files."""

import argparse
import warnings

from cgcore._cli.parsing import real
from cgcore._cli.status import complain, writing
from cgcore.batch._reports.figures import check_picture
from cgcore.batch._reports.profile import METRICS, MISSING, check_ratio, performance_profile


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="CSV", nargs="+", help="results of 'cgcore run --csv'")
    parser.add_argument(
        "--output", metavar="FILE", required=True, help="the picture to write: .png, .svg or .pdf"
    )
    parser.add_argument(
        "--metric",
        choices=METRICS,
        type=str.lower,
        default="nfev",
        help="the cost to compare; default nfev",
    )
    parser.add_argument(
        "--missing",
        choices=MISSING,
        type=str.lower,
        default="drop",
        help="if a solver did not run a case: drop that case (default), or count a failure",
    )
    parser.add_argument(
        "--drop-unsolved", action="store_true", help="leave out the cases that no solver solved"
    )
    parser.add_argument(
        "--by-file", action="store_true", help="count one method in two files as two solvers"
    )
    parser.add_argument(
        "--max-ratio", metavar="R", type=real, help="end the horizontal axis at this ratio"
    )


def execute(arguments: argparse.Namespace) -> int:
    if arguments.max_ratio is not None:
        check_ratio("--max-ratio", arguments.max_ratio)
    check_picture(arguments.output)
    profile = performance_profile(
        arguments.files,
        arguments.metric,
        missing=arguments.missing,
        drop_unsolved=arguments.drop_unsolved,
        by_file=arguments.by_file,
    )
    for note in profile.notes:
        complain(note)
    # Matplotlib warns of each letter that its font lacks, and quotes our source code.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        with writing(arguments.output):
            profile.save(arguments.output, max_ratio=arguments.max_ratio)
    lacks_letters = any("missing from" in str(warning.message) for warning in caught)
    if lacks_letters and not arguments.output.lower().endswith(".svg"):
        complain("Matplotlib's font lacks some letters of the labels. An SVG file keeps them.")
    print(profile)
    return 0
