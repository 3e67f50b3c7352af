"""Read the names of weekdays, in full or abbreviated, in several languages."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

MONDAY_FIRST = {
    "en": "monday tuesday wednesday/weds thursday friday saturday sunday",
    "de": "montag dienstag mittwoch donnerstag freitag samstag/sonnabend sonntag",
    "fr": "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "es": "lunes martes miercoles/x jueves viernes sabado domingo",
    "it": "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "pt": "segunda terca quarta quinta sexta sabado domingo",
    "nl": "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "pl": "poniedzialek/pn wtorek sroda czwartek piatek/pt sobota niedziela/nd/ndz",
}
# Initials that fit two days, and that custom gives to one.
CUSTOMARY = {("es", "m"): 1, ("de", "so"): 6, ("de", "son"): 6}


@lru_cache(maxsize=4096)
def meanings(word: str) -> dict[str, int | None]:
    """Return the day, from 0 for Monday, that a lower-case word stands for in each language.

    It is None where the word fits several days, as "t" does in English.
    """
    found = {}
    for language, names in MONDAY_FIRST.items():
        days = [
            day
            for day, spellings in enumerate(names.split())
            if any(f"{name}s".startswith(word) for name in spellings.split("/"))
        ]
        if days:
            found[language] = days[0] if len(days) == 1 else CUSTOMARY.get((language, word))
    return found


def language_counts(words: Iterable[str]) -> Counter[str]:
    """Count, for each language, the words that name exactly one day in it."""
    return Counter(
        language
        for word in set(words)
        for language, day in meanings(word).items()
        if day is not None
    )


def weekday(word: str, in_cell: Counter[str], in_column: Counter[str]) -> int | None:
    """Return the day that a word names, or None if it names none or may name several.

    "Ma" is Monday in Dutch and Tuesday in French. The languages that fit most of the words in its
    cell decide, and then those in its column.
    """
    days, most = meanings(word), max(in_cell.values(), default=0)
    if len(word) == 1 and most == 1:  # one initial fits some language by chance
        in_cell, most = Counter(), 0
    fit = {language: (in_cell[language], in_column[language]) for language in days}
    best = {day for language, day in days.items() if fit[language] == max(fit.values())}
    is_foreign_initial = len(word) == 1 and all(in_cell[language] < most for language in days)
    return best.pop() if len(best) == 1 and not is_foreign_initial else None


def are_initials(letters: list[str]) -> bool:
    """Whether these are the first letters of the days from Monday on, as in M T W T F S S."""
    return any(letters == [name[0] for name in names.split()] for names in MONDAY_FIRST.values())
