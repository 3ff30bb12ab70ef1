"""The second step of reading a file: from a `Table` of text to columns that have a meaning.

1. `roles` finds the column that plays each role, such as ID, TIME or DV.
2. `cells` reads a role's column as numbers or flags, and gathers the errors and warnings of the table.
3. `row_times` gives each row its time in hours. It parses single cells with `date_parsing`, and has `visit_checks`
   refuse times that start again at each visit. `units` brings doses and concentrations into one unit each.
4. `covariates` keeps the columns that are left over.

`data.records` and `data.outcomes` call these, each for its own tables.
"""
