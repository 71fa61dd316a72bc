"""What every solver shares: loading a problem, running under the common options, and judging
what the observations can determine.
"""
