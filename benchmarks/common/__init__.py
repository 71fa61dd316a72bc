"""Workloads, peers and ways of measuring, for both the reports and the suites."""
