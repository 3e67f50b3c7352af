"""Drop-offs: tours from homes to hubs that have few places each."""
