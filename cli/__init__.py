"""The `reliab` command. All printing is here, and none in the library.

`main` registers the `commands`, and maps errors to messages. `solving` is what `run` and `design` share: it shows
`progress`, prints the `summary` or the `case_lines`, and gives the `exit_codes`. `spec_table` and `bench_table` are
the output of `validate` and `bench`, and `examples` are what `init` copies. `report` draws a folder of results.
"""
