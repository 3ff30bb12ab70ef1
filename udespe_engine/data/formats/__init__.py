"""The first step of reading a file: from its bytes to a `Table` of text.

1. `data.file_to_table` tells the format from the content.
2. One of `delimited`, `excel`, `sas` and `dataset_json` opens it as a `Source` (in `sources`): sheets of rows of text.
3. `table` finds the header among one sheet's rows, and makes the `Table`. Each row keeps its line number, for messages.

No cell has a meaning yet. That comes next, in `data.columns`.
"""
