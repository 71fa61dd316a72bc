"""Every check of what a caller passes. Code past this package trusts its input.

An error names the argument, the value and the mend. Nothing here writes to a caller's array.
"""
