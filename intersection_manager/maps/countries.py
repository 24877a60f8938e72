"""What a map seldom says: the limit in a town, and the side on which people drive.

The limits are the legal defaults in built-up areas, from the OpenStreetMap wiki's "Default speed limits" (revision
2607051, CC BY-SA 2.0). One above 60 km/h is taken as 60. The United States gets a value between its states'.
"""

from dataclasses import dataclass

from intersection_manager.errors import InputError

_MPH = 1.609344  # km/h
# km/h on main roads and on local streets, and the countries that have these.
_LIMITS = {
    (30, 30): "BT PH",
    (40, 40): "AL BO CW KI NP PA PE RW VE ZM",
    (30 * _MPH, 30 * _MPH): "CY GB US",
    (50, 30): "ES MX",
    (50, 50): (
        "AD AT AU AW BA BF BG BI BJ CH CL CN CO CR CU CV CZ DE DK EC EE FI FJ FR GH GR HR HT HU ID IE IL IS IT KE "
        "KR LI LT LU LV MD MK MT MW NE NG NL NO NZ PL PS PT PY RO RS SA SD SE SI SK SV TL TN TR TT TZ UA UG XK"
    ),
    (60, 30): "BR",
    (60, 60): "AM AO AZ BH BN BW BY CD CF CG CI CM EG GA GE GQ IN JP KG KH KZ LS MN MZ NA PG RU TD TH UZ ZA",
}
_LEFT = "AU BN BT BW CY FJ GB ID IE IN JP KE KI LS MT MW MZ NA NP NZ PG TH TL TT TZ UG ZA ZM"
_SYNONYMS = {"UK": "GB"}


@dataclass(frozen=True)
class Rules:
    """Limits in km/h, for roads to which the map gives none. Where `lefthand` is None, the map's roads must show it."""

    main_limit: float = 50
    local_limit: float = 50
    lefthand: bool | None = None


def rules_of(country: str) -> Rules:
    """Take a country's two-letter code.

    >>> rules_of("br"), rules_of("AU").lefthand
    (Rules(main_limit=60, local_limit=30, lefthand=False), True)
    """
    code = _SYNONYMS.get(country.upper(), country.upper())
    for (main, local), codes in _LIMITS.items():
        if code in codes.split():
            return Rules(main, local, lefthand=code in _LEFT.split())
    raise InputError(
        f"The rules of the country {country!r} are not known. Give a two-letter code such as DE, "
        "or else --speed-limit and, where traffic keeps left, --lefthand."
    )
