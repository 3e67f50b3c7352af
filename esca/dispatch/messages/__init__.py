"""Telling chargers of their tours, by mail or text message."""
