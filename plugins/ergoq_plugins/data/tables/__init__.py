"""From bytes to a DataFrame.

`decoding` gives UTF-8, `header` finds the table in it, and `parsing` has `columns` read the rows and `cells`
repair the numbers.
"""
