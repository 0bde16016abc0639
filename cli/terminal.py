"""The consoles that styled text is printed on."""

from rich.console import Console

# Without markup and emoji codes, so that a user's text is shown as it is.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)
