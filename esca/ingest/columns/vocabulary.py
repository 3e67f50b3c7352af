"""The usual names of columns, best first. Case, spaces, punctuation and units do not matter."""

POSITION = {
    "lat": "lat latitude gps_lat gps_latitude current_lat last_lat "
    "last_latitude location_lat location_latitude position_lat vehicle_lat breitengrad breite "
    "latitud latitudine y",
    "lon": "lon lng longitude long gps_lon gps_lng gps_longitude "
    "current_lon current_lng last_lon last_lng last_longitude location_lon location_lng "
    "location_longitude position_lon position_lng vehicle_lon laengengrad längengrad länge "
    "longitud longitudine x",
    "point": "geometry geom the_geom wkt point lat_lon lat_lng lat_long lon_lat lng_lat "
    "coordinates coords location current_location position geo_point geo_point_2d geo gps",
}
VEHICLE_ID = (
    "vehicle_id bike_id scooter_id device_id id uuid vehicle_uuid asset_id unit_id identifier "
    "vehicle_number vehicle_no scooter_number fahrzeug_id vehicle scooter serial_number serial "
    "vehicle_code code qr_code plate_number license_plate plate last4 number imei vin name"
)
OPERATOR = (
    "operator operator_name company company_name provider_name provider vendor operator_id "
    "system_id anbieter betreiber opérateur"
)

OPERATOR_ID_NAMES = ("operator_id", "system_id")

FLEET = {
    "vehicle_id": VEHICLE_ID,
    "operator": OPERATOR,
    **POSITION,
    "battery": "current_fuel_percent battery battery_level batt batt_level bat soc "
    "state_of_charge battery_soc battery_charge battery_charge_level charge charge_level "
    "battery_remaining remaining_battery current_battery battery_value vehicle_battery "
    "vehicle_battery_level scooter_battery fuel fuel_level "
    "energy_level power_level jump_ebike_battery_level akku akkustand ladestand batterie "
    "niveau_batterie bateria batteria",
    "range": "current_range range remaining_range range_remaining estimated_range est_range "
    "battery_range range_left meter_range remaining_distance reichweite autonomie autonomy",
    "full_range": "max_range full_range maximum_range",
    "kind": "form_factor vehicle_type vehicle_kind kind type category vehicle_type_id "
    "fahrzeugtyp typ",
    "state": "vehicle_state last_vehicle_state state vehicle_status status availability",
    "reserved": "is_reserved reserved is_booked booked in_use is_in_use on_trip is_on_trip "
    "in_trip is_in_trip in_ride is_in_ride on_ride is_on_ride riding is_riding is_rented rented",
    "disabled": "is_disabled disabled",
    "available": "is_available available is_rentable rentable",
    "off_street": "off_street is_off_street is_charging_station",
    "on_street": "on_street",
    "propulsion": "propulsion_type propulsion_types propulsion",
    "swappable": "swappable is_swappable battery_swappable swappable_battery "
    "has_swappable_battery removable_battery wechselakku",
    "last_seen": "last_reported last_reported_at last_seen last_seen_at last_report "
    "last_heartbeat last_ping last_contact last_location_update last_activity_at reported_at "
    "seen_at last_update last_updated updated_at updated event_time timestamp datetime time",
    "snapshot": "snapshot snapshot_time snapshot_at snapshot_ts snapshot_timestamp snapshot_date "
    "as_of export_time exported_at scraped_at scrape_time fetched_at fetch_time captured_at "
    "collected_at retrieved_at datetime timestamp ts time date last_updated",
    "code": "code vehicle_code qr_code short_code short plate_number license_plate plate last4",
    "value": "",  # never guessed: only the user can name it
}
SNAPSHOT_OR_ROW_TIME = (
    "datetime", "timestamp", "ts", "time", "date", "last_updated", "collected_at", "captured_at",
)  # fmt: skip
FEED_TIME = f"last_updated {FLEET['snapshot']} generated_at updated_at"

CHARGER_ID = "charger_id charger driver_id driver juicer_id contractor_id id charger_name name"
ROSTER = {
    "charger_id": CHARGER_ID,
    "lat": f"home_lat home_latitude {POSITION['lat']}",
    "lon": f"home_lon home_lng home_longitude {POSITION['lon']}",
    "point": f"home home_location {POSITION['point']}",
    "capacity": "capacity adapters adaptors max_scooters max_stops slots kapazität batteries",
    "max_tour_km": "max_tour max_tour_length max_distance max_tour_distance max_km",
    "max_minutes": "max_minutes max_tour_minutes max_duration max_time shift_minutes",
    "available": "available is_available availability active is_active on_duty",
    "away": "away",
    "name": "name full_name charger_name display_name first_name vorname prénom nom nombre",
    "mode": "mode travel_mode transport_mode transport verkehrsmittel",
    "job": "job jobs task duty_type aufgabe",
    "email": "email email_address mail mail_address e_mail_adresse courriel correo "
    "correo_electronico",
    "phone": "mobile mobile_number mobile_phone cell cell_phone sms handy handynummer portable "
    "movil cellulare phone phone_number telephone tel telefon telefonnummer telefono telefoon",
    "zones": "zones zone allowed_zones districts",
    "operators": "operators operator allowed_operators companies",
    "pay_per_scooter": "pay_per_scooter rate_per_scooter",
    "pay_per_swap": "pay_per_swap rate_per_swap",
}

DEPOTS = {
    "depot_id": "depot_id depot warehouse_id warehouse id depot_name name",
    **POSITION,
    "stock": "stock batteries battery_stock batteries_in_stock charged_batteries inventory bestand",
}
HUBS = {
    "hub_id": "hub_id station_id hub station id hub_name name",
    **POSITION,
    "places": "places scooter_places scooter_capacity scooter_spaces capacity_scooters capacity "
    "spots slots spaces docks max_scooters plätze stellplätze",
    "name": "name hub_name station_name",
    "status": "status state zustand statut etat estado stato active is_active is_installed",
    "operators": ROSTER["operators"],
}

EVENTS = {
    "time": "time timestamp datetime event_time occurred_at created_at at date",
    "charger_id": "charger_id charger driver_id driver juicer_id contractor_id",
    "event": "event event_type action type status",
    "operator": OPERATOR,
    "vehicle_id": "vehicle_id scooter_id bike_id device_id vehicle scooter",
    "stop_id": "stop_id",
    "reason": "reason",
}
