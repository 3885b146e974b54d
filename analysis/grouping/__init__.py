"""From all that some runs evaluated to their good designs, in groups. docs/designs.md explains it.

pool -> noise -> tolerance -> the good designs -> connection -> a Grouping
"""
