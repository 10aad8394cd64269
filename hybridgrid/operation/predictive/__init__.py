"""A controller that never sees the future: a table of what stored energy is worth.

`experience` picks the days to learn from, `chain` models their net load, `learning` makes the
table, and `running` applies it.
"""
