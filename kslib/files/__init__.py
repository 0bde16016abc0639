"""Text, tables and numerals as people save them, and files that survive a crash.

`text` decodes, `numerals` reads a number in any locale's style, and `tables` builds on both. `writing` replaces a
file in one step, and `records` appends to one.
"""
