"""Read typed fields, such as position, charge and state, from the chosen columns."""
