"""Any source as a table with a row for each sample.

`sources` chooses the way. `wide` undoes tables with columns for each track, `datasets` follows the CF layouts,
and `packed` takes apart the arrays that hold all coordinates at once.
"""
