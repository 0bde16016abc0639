"""Text, tables and numerals as people save them, and files that survive a crash.

`text` decodes, and `numerals` reads a number in any locale's style. `tables` builds on both, with `headers`,
`titles`, `summaries` and `workbooks`. `measurements` knows of gaps in a table, and `appending` writes one back.
`writing` replaces a file in one step, and `records` appends to one.
"""
