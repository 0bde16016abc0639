"""Names as people spell and misspell them."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches

MAX_LISTED = 20


def _fold(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def did_you_mean(word: str, known: Iterable[str], synonyms: Mapping[str, str] | None = None) -> str:
    """The end of a sentence that rejects `word`: the nearest known name, or else a list of them."""
    names = list(known)
    meanings = {_fold(other): name for other, name in (synonyms or {}).items() if name in names}
    meanings |= {_fold(name): name for name in names}
    if nearest := get_close_matches(_fold(word[:100]), meanings, n=1, cutoff=0.65):
        return f"; did you mean `{meanings[nearest[0]]}`?"
    listed = ", ".join(names[:MAX_LISTED]) + (", ..." if len(names) > MAX_LISTED else "")
    return f"; choose from {listed}" if names else ""


def look_alike(word: str, known: Iterable[str]) -> str | None:
    """The known name that differs from `word` in letter case and punctuation at most."""
    return next((name for name in known if _fold(name) == _fold(word)), None)


def canonical(word: str, known: Collection[str], synonyms: Mapping[str, str], noun: str) -> str:
    """The known name that `word` spells, whatever its letter case, spaces, hyphens and underscores."""
    if word in known:
        return word
    folded = _fold(word)
    for spelling, name in (*((name, name) for name in known), *synonyms.items()):
        if _fold(spelling) == folded:
            return name
    raise ValueError(f"unknown {noun} `{word}`{did_you_mean(word, known, synonyms)}")


def lowercase(value: object) -> object:
    """Frees the letter case of a choice, ahead of its validation."""
    return value.lower() if isinstance(value, str) else value
