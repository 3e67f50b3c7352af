"""Map words in several languages to canonical values. "?" stands for an unrecognised word."""

import re
from collections.abc import Callable

import pandas as pd

from .labels import mentions, normalised, words_in
from .numbers import NULL_TEXTS


def _lookup_table(**spellings: str) -> dict[str, str]:
    return {
        normalised(word): meaning for meaning, words in spellings.items() for word in words.split()
    }


FLAGS = _lookup_table(
    yes="true t yes y 1 x on wahr ja j vrai oui verdadero si vero waar sim tak available reserved",
    no="false f no n 0 off falsch nein faux non falso onwaar nee nao nie nej unavailable",
)
TICKS, CROSSES = "✓✔☑✅√🗸", "✗✘❌✖☐"
DUTY = _lookup_table(
    yes="active working works present ready on_duty on_shift in ok confirmed enabled aktiv "
    "verfügbar anwesend im_dienst actif disponible présent activo activa attivo disponibile ativo "
    "actief beschikbaar",
    no="inactive not_active not_available not_working off_duty off_shift day_off off_today "
    "off_tonight out absent away sick ill holiday on_holiday vacation on_vacation leave on_leave "
    "sick_leave paused on_hold suspended blocked banned disabled deactivated left quit former "
    "terminated inaktiv nicht_verfügbar abwesend krank urlaub im_urlaub pausiert gesperrt inactif "
    "indisponible malade congé en_congé suspendu inactivo inactiva no_disponible ausente baja "
    "de_baja vacaciones de_vacaciones inattivo assente ferie inativo inactief afwezig ziek "
    "vakantie",
)
NO_CONTACT = _lookup_table(
    disabled="non_contactable unknown comms_lost lost_contact no_contact no_signal unreachable"
)
STATES = NO_CONTACT | _lookup_table(
    available="available active ready free idle parked ok operational deployed rentable online "
    "locked service_start trip_end user_drop_off provider_drop_off cancel_reservation on_street "
    "in_service verfügbar frei bereit aktiv geparkt disponible libre garé aparcado disponibile "
    "libero disponível beschikbaar",
    disabled="disabled unavailable not_available non_operational low_battery battery_low "
    "maintenance out_of_order out_of_service inactive offline broken service_end damaged "
    "needs_charge needs_charging defekt gesperrt wartung indisponible hors_service averiado "
    "mantenimiento guasto",
    reserved="reserved reserve booked on_hold reserviert gebucht réservée reservado reservada "
    "prenotato gereserveerd",
    on_trip="on_trip trip in_trip in_use in_ride on_ride riding rented in_rental busy occupied "
    "stopped paused trip_start trip_enter user_pick_up on_rent hired rental ride "
    "being_ridden unterwegs vermietet "
    "verliehen ausgeliehen in_fahrt in_nutzung in_benutzung loué louée en_course en_location "
    "en_trajet en_uso en_viaje alquilado in_uso noleggiato em_uso verhuurd in_gebruik",
    off_street="removed elsewhere missing lost stolen retired decommissioned warehouse "
    "in_warehouse in_workshop in_transit charging picked_up collected provider_pick_up "
    "city_pick_up trip_leave deregister repair_shop in_repair van transport "
    "workshop depot storage impounded off_street lager "
    "werkstatt eingesammelt vermisst verloren gestohlen entrepôt atelier perdu volé collecté "
    "almacén taller perdido robado recogido magazzino officina rubato magazijn werkplaats",
)
STATE_STOP_WORDS = (
    "currently is status state vehicle scooter in im en at the a al on active ongoing progress"
)
EVENTS = _lookup_table(
    accepted="accepted accept angenommen accepté aceptado",
    collected="collected collect picked_up pick_up picked got_it taken took captured harvested "
    "abgeholt eingesammelt collecté récupéré recogido",
    swapped="swapped swap battery_swapped battery_swap battery_changed getauscht gewechselt "
    "échangé cambiado",
    missing="missing not_found not_there not_here gone lost cant_find can_not_find could_not_find "
    "couldnt_find fehlt nicht_gefunden introuvable no_encontrado",
    declined="declined decline rejected reject refused skipped skip abgelehnt refusé rechazado",
    released="released release dropped_off drop_off dropped deployed put_out returned abgestellt "
    "ausgebracht déposé entregado",
    not_taken="not_taken did_not_take not_collected",
    reloaded="reloaded reload refilled",
    on_duty="on_duty",
    off_duty="off_duty",
)
MISSING_REASONS = _lookup_table(
    inaccessible="inaccessible no_access unreachable private_property locked_in",
    damaged="damaged broken defect defective vandalised vandalized",
)
ON_THE_STREET = ("available", "disabled")
KINDS = {
    "moped": r"moped|motorscooter|motorbike|motorcycle|motorroller|vespa|ciclomotor|cyclomoteur",
    "scooter": r"scoot|trottinette|patinete|roller|monopattino|sparkesykkel|hulajnog"
    r"|trotinete|^e?step$",
    "bike": r"bike|cycle|velo|fahrrad|pedelec|bici|fiets",
    "other": r"^(e?car|other|van|truck|bus|deliveryrobot)$|vehicletypecar",
}
MODES = {
    "car": "car van truck driv* auto* pkw transporter voiture camion* coche furgon* motor* moped",
    "bike": "*bike *cycl* *rad velo bici* fiets",
    "foot": "*foot walk* pedestrian *fuss pied pie piedi lopen",
}
JOBS = _lookup_table(
    collect="collect collects collecting collection collector charge charger charging juicer "
    "freelancer pickup sammeln einsammeln collecte recoger",
    swap="swap swaps swapping swapper swap_crew crew battery_swap battery_swaps battery_swapping "
    "tausch tauschen akkutausch akkuwechsel échange cambio",
)
QUALIFIERS = ("e", "electric", "standing", "seated", "cargo", "kick")


def map_distinct(texts: pd.Series, meaning: Callable[[str], str]) -> pd.Series:
    """Apply `meaning` once to each distinct text, and return a categorical series."""
    codes, distinct = pd.factorize(texts)
    return pd.Series(pd.Categorical([meaning(text) for text in distinct]).take(codes), texts.index)


def flag(text: str) -> str:
    """Return "yes", "no", "" for a blank, or "?"."""
    if text[:1] and text[0] in TICKS + CROSSES:
        return "yes" if text[0] in TICKS else "no"
    word = re.sub(r"^([01])[.,]0+$", r"\1", text)
    return (
        ""
        if text.lower() in NULL_TEXTS
        else FLAGS.get(word if word[0] == "-" else normalised(word), "?")
    )


def duty(text: str) -> str:
    """Like `flag`, for whether someone works. A remark may follow, as in "sick (until Monday)"."""
    word = re.split(r"[(,;]| - ", text)[0].strip() or text
    return DUTY.get(normalised(word)) or flag(word)


def state(text: str) -> str:
    bare = "".join(word for word in words_in(text) if word not in STATE_STOP_WORDS.split())
    unknown = "" if text.lower() in NULL_TEXTS else "?"
    return STATES.get(normalised(text)) or STATES.get(bare, unknown)


def event(text: str) -> str:
    return EVENTS.get(normalised(text), "?")


def missing_reason(text: str) -> str:
    return MISSING_REASONS.get(normalised(text), "")


def mode(text: str) -> str:
    found = (name for name, keys in MODES.items() if mentions(text, keys))
    return next(found, "car" if text.lower() in NULL_TEXTS else "?")


def job(text: str) -> str:
    return "collect" if text.lower() in NULL_TEXTS else JOBS.get(normalised(text), "?")


def kind(text: str) -> str:
    word = normalised(text)
    return next((name for name, pattern in KINDS.items() if re.search(pattern, word)), "unknown")


def is_plain_kind(text: str) -> bool:
    """Whether the text names a kind of vehicle and nothing else: "e-bike", but not "task_bikes"."""
    return all(kind(word) != "unknown" or word in QUALIFIERS for word in words_in(text))


def has_no_battery(text: str) -> bool:
    without = "human pedal unpowered non_electric mechani* mecani* muskel* muscul* combustion*"
    powered = mentions(text, "electri* elektr* e assist*") > mentions(text, "non_electric")
    return not powered and bool(mentions(text, f"{without} classic_bike push_bike"))


def unwrap_ids(texts: pd.Series) -> pd.Series:
    """Remove a spreadsheet's text wrapper, as in ="007". Ids are never converted to numbers."""
    if texts.str.startswith('="').any():
        return texts.str.replace(r'^="(\w*)"$', r"\1", regex=True)
    return texts
