"""From bytes to a DataFrame.

`compression` and `decoding` give UTF-8. `header` finds the table in it, and `parsing` has `columns` read the
rows and `cells` repair the numbers. `numbers`, `markup`, `tecplot` and `workbooks` serve particular formats.
"""
