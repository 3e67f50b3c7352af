"""Evidence from people: chargers' reports and the dispatcher's orders."""
