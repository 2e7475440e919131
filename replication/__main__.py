"""Regenerate reports/: a page for each paper, with what it prints, what that recomputes to, our run and the optimum."""

import argparse
from importlib import import_module

from replication.page import Page

PAPERS = ("afandi", "razali", "rout", "mahani", "torchani")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m replication", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"of {', '.join(PAPERS)}; default: all")
    parser.add_argument("--out", default="reports", help="the folder to write to")
    arguments = parser.parse_args()
    if unknown := set(arguments.papers) - set(PAPERS):
        parser.error(f"there is no paper {', '.join(unknown)}")
    for name in arguments.papers or PAPERS:
        print(f"replicating {name}", flush=True)
        page = Page(arguments.out, name)
        import_module(f"replication.{name}").write(page)
        page.save()


if __name__ == "__main__":
    main()
