"""Each module here prints a report, and asv runs ``suites``. See docs/reference/performance.md."""
