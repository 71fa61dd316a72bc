"""Every solver with no options, on a wide set of problems, beside what a user would do instead."""
