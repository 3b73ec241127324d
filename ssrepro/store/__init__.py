"""The results folder on disk. docs/results.md describes its columns.

    0-95-runs-SUM.parquet         Runs of any cells. SUM is the start of the file's SHA-256 checksum.
    0-96-, 0-97- and 0-runs-SUM   The same, in formats 4, 3 and 2.
    NAME-CELL-FIRST-SUM           Consecutive runs of one cell, in format 1. CELL is the cell's hash.
    _experiment.json              The experiment that was last run here: its cells, text, path and command,
                                  and any published figures for its cells.
    _update/, _replaced/          An update in progress, and the rows that updates replaced.
    .*.merged                     A merged file, hidden until the small files that it replaces are deleted.

Format 4 lacks the columns `seconds` and `elapsed`. Format 3 also lacks `iterations_per_temperature`, which
was always 1, format 2 `sort_period` and `function_options`, and format 1 the columns from `last_f` on.

pandas takes the list of columns from the first file in name order. So each added column needs a new format,
whose names sort first: their second number is 100 minus the format's.

A file's Parquet metadata has JSON under the key `ssrepro`. That gives the format, the seed, the library
versions, the functions, the cell and run numbers of each range of rows, the digests of the user's files that
they read, and a hash of a short test run of each method, by which a change in its results is detected.
Each range also has its date, its worker's CPU and the packages that were loaded, if those were recorded.
"""
