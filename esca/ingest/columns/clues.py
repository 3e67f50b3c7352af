"""Keywords and value tests that identify a column which has none of the usual names.

Keywords are in lower case, without accents. `*` matches any letters, `?` at most one, and `_` joins
two words.
"""

from typing import NamedTuple

from . import content


class Clue(NamedTuple):
    test: content.Test
    keywords: str = ""
    """One of these in the name is a match."""
    hints: str = ""
    """Two of these count as one keyword."""
    against: str = ""
    """One of these rules the column out."""
    alone: str = ""
    """These match if they are the whole name."""
    with_unit: str = ""
    """Keywords that count only if the column's unit is known."""
    trusted: str = ""
    """A usual name with one of these words is accepted even if its values are doubtful."""
    only: str = ""
    """If given, the name may hold no words other than these and the keywords."""
    units: tuple[str, ...] | None = None
    """The allowed units. None allows any."""
    ties_matter: bool = True


VEHICLE = (
    "vehic* veh *scooter* bike* *fahrzeug* *roller* trottinette* patinet* monopatt* veicolo "
    "veiculo voertuig rideable asset unit device pojazd*"
)
PERSON = (
    "charger* courier* driver* juicer* contractor* worker* collector* rider* staff employee "
    "member person* user *fahrer* *arbeiter* kurier* chauffeur* coursier* livreur* conductor* "
    "repartidor* recolector* agent partner freelancer*"
)
ID = "id uid uuid guid identif* *kennung"
NUMBER = "no nr num number *nummer numero ref reference key serial code codigo codice tag"
FIRM = "operator provider company vendor brand system *anbieter betreiber operateur operador"
PLACE = "station* zone* area city region* district dock hub place parking address street country"
PAST = "prev* prior old former was ever last_trip last_ride start initial"
NOT_A_FACT = (
    "need* requir* should can to be due eligible allow* enabled support* not no non nicht kein* "
    "for await* pending ready near* count total times"
)
PART = "lock* gps signal connect* contact comms network sim iot helmet light brake payment cable"
LIMIT = "max* limit* most up_to hochst* cap"
BATTERY = (
    "batt* bater* *akku* accu accus soc so_c charge ladung *ladestand* ladezustand carga carica"
)
DISTANCE_UNITS = ("m", "km", "mi")

POSITION = {
    "lat": Clue(content.degrees, "lat *latitud* *breite* breedte* szerokosc"),
    "lon": Clue(content.degrees, "lon lng long *longitud* *lange *langengrad lengte* dlugosc"),
}
FLEET = {
    "vehicle_id": Clue(
        content.distinct,
        f"{ID} {NUMBER} matricul* kennzeichen targa *fahrzeug*nummer *roller*nummer",
        f"{VEHICLE} {ID} name",
        f"{FIRM} {PLACE} type model plan pricing trip ride user row record log event task batt* "
        "zip* post* phone sim error fault status count",
        alone=VEHICLE,
        trusted=f"id uuid {VEHICLE}",
    ),
    **POSITION,
    "battery": Clue(
        content.charge,
        f"{BATTERY} fuel energ* power juice",
        "level lvl pct percent* prozent pourcent* porcent* remaining left rest* niveau nivel "
        "livello *stand",
        f"{ID} {NUMBER} {PART} {PAST} {LIMIT} *volt* v mv *spannung tension* amp* ma mah wh kwh "
        "w temp* health soh *cycle* *zykl* count capacit* kapazit* time date age type model "
        "threshold min low critical is has price cost fee unlock rate usage used consum* swap* "
        "charging range distance",
        alone="level pct percent* prozent pourcent* porcent* niveau nivel",
        units=("", "pct", "fraction"),
    ),
    "range": Clue(
        content.number,
        "range *reichweite autonom* alcance actieradius bereik",
        "remaining left rest*",
        f"{LIMIT} full total odometer trip text label display price *volt* gps",
        with_unit=f"{BATTERY} fuel energ* power remaining left",
        ties_matter=False,
        units=("", *DISTANCE_UNITS),
    ),
    "kind": Clue(
        content.kind,
        "*type *typ tipo kind *art categor* kategorie class form product* produ?to produit "
        "produkt* model* mode",
        VEHICLE,
        f"{FIRM} {PLACE} url uri uris link plan pricing note* comment* description",
        ties_matter=False,
    ),
    "state": Clue(
        content.state,
        "*status state *zustand statut etat estado stato mode condition availab* situa*",
        VEHICLE,
        f"{PART} {PAST} {PLACE} {BATTERY} reason types next",
    ),
    "reserved": Clue(
        content.yes_or_no,
        "reserved reserve reservee reservation reserviert reservad? prenotat? gereserveerd booked "
        "gebucht rented vermietet verliehen loue louee alquilad? riding ridden occupied held "
        "in_use on_trip in_trip on_ride in_ride on_rent* in_rent* on_hold in_nutzung in_fahrt "
        "en_uso en_course active_ride active_trip active_rental booking *_in_progress ordered "
        "bestellt claimed hired on_hire leased engaged busy checked_out in_session belegt besetzt "
        "ausgeliehen occupe? ocupad? has_rider has_order",
        against=f"{NOT_A_FACT} {PAST} updat* repair* swap* charg* part parts spare* batt*",
        ties_matter=False,
    ),
    "disabled": Clue(
        content.yes_or_no,
        "disabled deaktiviert gesperrt desactiv* broken defekt",
        against=f"{NOT_A_FACT} {PART}",
        ties_matter=False,
    ),
    "off_street": Clue(
        content.yes_or_no,
        "collected picked_up captured harvested retrieved removed lost missing stolen retired "
        "decommissioned impounded scrapped warehouse* workshop depot transit charging off_street "
        "in_van in_truck in_repair under_repair "
        "eingesammelt abgeholt verloren vermisst gestohlen *lager werkstatt collecte? ramasse? "
        "perdu? vole? entrepot atelier recogid? perdid? robad? almacen taller raccolt? rubat? "
        "smarrit? magazzino opgehaald vermist gestolen",
        against=f"{NOT_A_FACT} {PART} prev* ever data",
        ties_matter=False,
    ),
    "on_street": Clue(
        content.yes_or_no,
        "on_street on_the_street deployed in_field",
        against=NOT_A_FACT,
        ties_matter=False,
    ),
    "swappable": Clue(
        content.yes_or_no,
        "swappable swapable removable exchangeable wechselakku wechselbar tauschbar amovible "
        "extraible intercambiable",
        against=NOT_A_FACT,
        ties_matter=False,
    ),
    "propulsion": Clue(
        content.propulsion,
        "propulsion* *antrieb* drivetrain motor*",
        against=f"{FIRM} {PLACE} lock* source",
        ties_matter=False,
    ),
    "last_seen": Clue(
        content.time,
        "seen report* heartbeat ping* *contact* *kontakt* signal* log logged updat* sync* fix gps "
        "telemetr* observ* recorded measured received heard checkin check_in online *meldung "
        "gemeldet gesehen aktualis* actualiz* aggiorn* zeitstempel horodat* visto senal",
        "last latest letzte* dernier* ultim? timestamp",
        "creat* first deploy* purchas* ride trip rental charg* swap* maint* servic* repair* "
        "inspect* clean* expir* next until firmware damage issue moved",
        ties_matter=False,
    ),
    "code": Clue(
        content.printed_code,
        "*code codigo codice sticker *plate qr* label tag kennzeichen plaque matricul* targa "
        "aufkleber* etiquet* printed visible visual short",
        f"{VEHICLE} {NUMBER} short display name",
        f"{FIRM} {PLACE} {PART} zip* post* plz error fault status state type model phone promo "
        "unlock pin geo* batt*",
        ties_matter=False,
    ),
}

ON_DUTY = (
    "availab* active status statut estado stato etat situation state working works work duty "
    "present shift verfugbar* aktiv anwesend *dienst einsatz* arbeitet dispo* actif activ? attiv? "
    "beschikbaar travaille trabaja signed_up"
)
NEGATIONS = "not no non nicht niet pas ausser"
# The only other words allowed: "Van available" and "Available Monday" mean something else.
STOP_WORDS = (
    f"{PERSON} is on in for to the this a tonight today now night evening current* y_n yes_no ok "
    "can will heute abend nacht jetzt im ce soir aujourd hui hoy esta noche oggi stasera vandaag "
    "vanavond en de week"
)
ROSTER = {
    "charger_id": Clue(
        content.distinct,
        f"{ID} *fahrer*nummer *personalnummer name nom nombre nome naam",
        f"{PERSON} {NUMBER}",
        f"{FIRM} {PLACE} {VEHICLE} phone tel* mobile tax bank adapt* {LIMIT}",
        alone=PERSON,
        trusted="id",
    ),
    **POSITION,
    "capacity": Clue(
        content.amount,
        "adapt* capacit* capacidad* *kapazitat* slots plugs sockets cables *ladegerat* netzteil* "
        "of_chargers power_suppl* chargeurs cargadores caricator* laders opladers",
        f"{LIMIT} scooters vehicles stops roller trottinettes patinetes chargers number anzahl "
        "many load per",
        f"{ID} broken lost used busy price fee deposit last type model kg kwh w watt* litre* phone",
        alone="scooters",
        units=("",),
    ),
    "max_tour_km": Clue(
        content.amount,
        "",
        f"{LIMIT} distan* km kilomet* miles mi *strecke range tour route",
        "home radius from driven last total rate pay price per_km per_mile speed h time duration "
        f"{VEHICLE} stops adapt*",
        units=("", *DISTANCE_UNITS),
    ),
    "max_minutes": Clue(
        content.amount,
        "",
        f"{LIMIT} shift* schicht* hours hrs h *stunden std heures horas ore uur minut* mins time "
        "*zeit duration duree duracion *dauer available length per",
        "start* end* beginn* from until worked last total rate pay price wage week* month* km id "
        "minimum min_hours mindest*",
        alone="hours stunden heures horas minutes minuten minutos",
        units=("", "min", "h"),
    ),
    "available": Clue(
        content.on_duty,
        ON_DUTY,
        against="car van vehicle insur* licen* training pay* mon* tue* wed* thu* fri* sat* sun*",
        only=STOP_WORDS,
        alone="tonight today heute",
        ties_matter=False,
    ),
    "away": Clue(
        content.yes_or_no,
        "off away absent* unavailable inactive sick ill holiday* vacation leave suspended blocked "
        "paused busy abwesend krank urlaub conge? malade ausente baja vacaciones indispon* "
        + " ".join(f"{no}_{word}" for no in NEGATIONS.split() for word in ON_DUTY.split()),
        only=f"{STOP_WORDS} duty day",
        ties_matter=False,
    ),
    "mode": Clue(
        content.travel_mode,
        "vehic* *fahrzeug* veicolo voertuig transport* *mittel travel* mode moves drives means",
        against="licen* permit* insur* name plate collect* allowed",
        ties_matter=False,
    ),
    "zones": Clue(
        content.anything,
        "",
        "zone? zonen zona? district? area? *gebiet? allowed permitted only preferred assigned",
        "home time",
        alone="zonen zona? *gebiet?",
    ),
}

PLACES = (
    "*platze *plaetze *platz *plats* place? plaza? posti stall? lugares vagas plekken *plaatsen "
    "stpl emplacements miejsc* spaces spots slots docks capaci* capaciteit *kapazita* *kapasit* cap"
)
SITE_ID = Clue(
    content.distinct,
    f"{ID} fid gid oid objectid globalid {NUMBER}",
    "hub station site bay corral parking depot warehouse standort* name nom nombre",
    f"{FIRM} {PLACES} {BATTERY} zone district region ward street house zip* post* type phone of",
    trusted="id hub station depot warehouse",
    ties_matter=False,
)
DEPOTS = {"depot_id": SITE_ID, **POSITION}
HUBS = {
    "hub_id": SITE_ID,
    **POSITION,
    "places": Clue(
        content.count,
        PLACES,
        f"{LIMIT} *scooter* *roller* trottinette* patinet* monopatt* vehic* fahrzeuge devices "
        "count number num no nb nbr nombre numero total qty quantity anz anzahl aantal antal",
        f"{ID} code type name *bike* *cycle* *fahrrad* rad velo? bici* fiets* moto* car cars pkw "
        "free availab* occup* used frei* belegt* libre* dispo* length width area m2 sq* kw year",
        alone="count qty quantity anzahl aantal antal scooters vehicles",
        units=("",),
    ),
}
