"""Cells that hold a word: yes or no, a kind of vehicle, a state."""

import re
from collections.abc import Callable

import pandas as pd

from .names import letters
from .numbers import NOTHING


def _meanings(**spellings: str) -> dict[str, str]:
    return {
        letters(word): meaning for meaning, words in spellings.items() for word in words.split()
    }


FLAGS = _meanings(
    yes="true t yes y 1 x on wahr ja j vrai oui verdadero si vero waar sim available reserved",
    no="false f no n 0 off falsch nein faux non falso onwaar nee nao unavailable",
)
STATES = _meanings(
    available="available active ready free idle parked ok operational deployed rentable online "
    "locked service_start trip_end user_drop_off provider_drop_off cancel_reservation",
    disabled="disabled unavailable not_available non_operational non_contactable unknown "
    "low_battery battery_low maintenance out_of_order out_of_service inactive offline broken "
    "service_end",
    reserved="reserved reserve booked on_hold",
    on_trip="on_trip trip in_trip in_use in_ride on_ride riding rented in_rental busy occupied "
    "stopped paused trip_start trip_enter user_pick_up",
    off_street="removed elsewhere missing lost stolen retired decommissioned warehouse "
    "in_warehouse in_workshop in_transit charging picked_up collected provider_pick_up "
    "city_pick_up trip_leave deregister",
)
EVENTS = _meanings(
    collected="collected collect picked_up pick_up picked got_it taken took captured harvested "
    "abgeholt eingesammelt collecté récupéré recogido",
    missing="missing not_found not_there not_here gone lost cant_find can_not_find could_not_find "
    "couldnt_find fehlt nicht_gefunden introuvable no_encontrado",
    declined="declined decline rejected reject refused skipped skip abgelehnt refusé rechazado",
    released="released release dropped_off drop_off dropped deployed put_out returned abgestellt "
    "ausgebracht déposé entregado",
)
ON_THE_STREET = ("available", "disabled")
KINDS = {
    "moped": r"moped|motorscooter|motorbike|motorcycle|motorroller|vespa",
    "scooter": r"scoot|trottinette|patinete|roller|monopattino|sparkesykkel",
    "bike": r"bike|cycle|velo|fahrrad|pedelec|bici|fiets",
    "other": r"^(e?car|other|van|truck|bus|deliveryrobot)$|vehicletypecar",
}


def each_distinct(texts: pd.Series, meaning: Callable[[str], str]) -> pd.Series:
    """Each cell's meaning as a category, worked out once for each distinct text."""
    codes, distinct = pd.factorize(texts)
    return pd.Series(pd.Categorical([meaning(text) for text in distinct]).take(codes), texts.index)


def flag(text: str) -> str:
    """ "yes", "no", "" for nothing, or "?"."""
    word = re.sub(r"^([01])[.,]0+$", r"\1", text)
    return (
        "" if text.lower() in NOTHING else FLAGS.get(word if word[0] == "-" else letters(word), "?")
    )


def state(text: str) -> str:
    return STATES.get(letters(text), "" if text.lower() in NOTHING else "?")


def event(text: str) -> str:
    return EVENTS.get(letters(text), "?")


def kind(text: str) -> str:
    word = letters(text)
    return next((name for name, pattern in KINDS.items() if re.search(pattern, word)), "unknown")


def identifier(texts: pd.Series) -> pd.Series:
    """Ids stay text. Only a spreadsheet's wrapping, ="007", is taken off."""
    if texts.str.startswith('="').any():
        return texts.str.replace(r'^="(\w*)"$', r"\1", regex=True)
    return texts
