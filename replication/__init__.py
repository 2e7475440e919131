"""The five papers, replicated. `python -m replication` writes the pages in reports/."""
