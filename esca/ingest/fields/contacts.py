"""Read chargers' mail addresses and phone numbers. A cell is one address, and nothing else."""

import re
from collections.abc import Callable

import pandas as pd

from ...wording import listed
from ..cells.numbers import NULL_TEXTS
from ..columns.strict import StrictColumns

# Narrower than the standard allows, so that no cell can add a recipient, a header or an option.
EMAIL = r"(?ai)\w[\w.+'-]{0,63}@(?:[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?\.){1,8}[a-z]{2,63}"
CONTACT_FIELDS = ["email", "phone"]


def read_contacts(columns: StrictColumns) -> dict[str, pd.Series]:
    """Return the email and phone columns. A bad cell is blank, with a warning that omits it."""
    return {
        "email": _read(columns, "email", _email, "one address, as in ada@example.org"),
        "phone": _read(columns, "phone", _phone, "one number with its country code, as in +44 ..."),
    }


def _read(columns: StrictColumns, field: str, clean: Callable[[str], str], form: str) -> pd.Series:
    """Return each row's first usable cell among the columns that may hold the field."""
    grid = columns.grid
    found, is_filled = grid.column(), pd.Series(False, grid.cells.index)
    for column in columns.candidates(field):
        texts = columns.use(field, column)
        found = found.where(found != "", texts.map(clean).astype("str"))
        is_filled |= ~texts.str.lower().isin(NULL_TEXTS)
    if is_filled.any() and len(bad := found.index[(found == "") & is_filled]):
        grid.warnings.append(
            f"The {field} in {grid.row_noun} {listed(bad)} cannot be used. Give {form}."
        )
    return found


def _email(text: str) -> str:
    address = text.removeprefix("mailto:")
    return address if re.fullmatch(EMAIL, address) else ""


def _phone(text: str) -> str:
    """Return the number in E.164 form. Without its country code it could reach a stranger."""
    digits = re.sub(r"""^=?["']|"$|\(0\)|[ \xa0()./-]""", "", text)
    # A spreadsheet drops the plus. Eleven digits may be a national number, but twelve are not.
    found = re.fullmatch(r"(?a)(?:\+|00)([1-9]\d{7,14})|([1-9]\d{11,13})", digits)
    return f"+{found[1] or found[2]}" if found else ""
