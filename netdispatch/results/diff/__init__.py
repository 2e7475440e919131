"""Two results side by side: the record, how they are matched, its tables and its figures."""
