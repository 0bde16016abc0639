"""One run: from a spec to a result and its files.

`run` builds the `problem`, opens its `evaluation` in a `folder`, and calls the method. `verdict`, `drivers` and
`diagnosis` turn the estimate into a `result`, and `views` stores what a report draws.
"""
