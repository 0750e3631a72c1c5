"""Units of time, as headers spell them."""

import re

TIME_UNITS = {
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
    "fs": 1e-15,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
}

_SECOND = "s|secs?|sek|seconds?|sekunden?|secondes?|segundos?"
_SPELLINGS = {
    "s": _SECOND,
    "ms": f"(m|mill?i)({_SECOND})",
    "us": f"([u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]|mi[ck]ro)({_SECOND})",
    "ns": f"(n|nano)({_SECOND})",
    "ps": f"(p|pi[ck]o)({_SECOND})",
    "fs": f"(f|femto)({_SECOND})",
    "min": "mins?|minutes?|minuten",
    "h": "h|hrs?|hours?|stunden",
    "d": "d|days?",
}
_PREFIX = re.compile("[munpfck\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]|mill?i|mi[ck]ro|nano|pi[ck]o|femto")
# Words that scale a unit that follows them, and are not read.
_OTHER_SCALE = re.compile(r"atto|centi|deci|deca|hecto|kilo|mega|tens?|tenths?|hundred\w*|thousand\w*|per")
_FACTOR = re.compile(r"(?<![^\W\d_x])\d[\d.]*[ _*]*[^\W\d_]|\d ?\^|\d[eE][+-]?\d|[/*x] ?\d")
_TIME_WORDS = "timestamp|timer|times|time|elapsed|zeit|temps|tiempo"
_CLOCK_WORDS = re.compile(
    f"{_TIME_WORDS}|datetime|uptime|seconds|millis|micros|nanos|(milli|micro|nano)seconds"
)
_LETTERS = re.compile(r"[^\W\d_]+")
_BRACKETS = re.compile(r"[(\[{<](.*)")
_LONGEST = 200  # So many characters of a name are looked at.


def _words(text: str) -> list[str]:
    """Return the words, with "sampleTimeMs" taken apart, and "milli seconds" put together."""
    spaced = re.sub(r"(?i:timestamp|timer|elapsed|time)(?:s(?![a-z]))?", " ", text)
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])|^t(?=[A-Z][a-z])", " ", spaced)
    words: list[str] = []
    for word in _LETTERS.findall(spaced.lower()):
        if words and _PREFIX.fullmatch(words[-1]) and re.fullmatch(_SECOND, word):
            words[-1] += word
        else:
            words.append(word)
    return words


def unit_in(text: str) -> str | None:
    """Return the one unit of time that `text` names, or None for none, several, or one with a factor."""
    text = text[:_LONGEST]
    if _FACTOR.search(text) or any(map(_OTHER_SCALE.fullmatch, _words(text))):
        return None
    if (bracketed := _BRACKETS.search(text)) and (unit := unit_in(bracketed[1])):
        return unit
    words = [re.sub("^(milli|micro|nano)s$", r"\1sec", word) for word in _words(text)]
    units = {
        unit for word in words for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)
    }
    return units.pop() if len(units) == 1 else None


def names_a_time(name: str) -> bool:
    """A "T" may be a temperature, so it counts only in lower case or with a unit of time."""
    name = name[:_LONGEST]
    words = _LETTERS.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if words[:1] == ["t"] and (re.match(r"t($| ?[(\[])", name) or unit_in(name)):
        return True
    return any(map(_CLOCK_WORDS.fullmatch, words))
