"""One append-only ledger for each model. It is JSON Lines, since SQLite's locks are unsafe on a cluster's NFS.

`records` is the format, and `ledger` writes it, within its `room`, and holds it in `blocks`. A question has a
`reading` of it: the calls that answer its points, and those that it learns from. `shelf` finds the ledger of a
model by its `identity` and its `used_files`. The `importer` alone knows what earlier releases wrote, and `export`
makes a table.
"""
