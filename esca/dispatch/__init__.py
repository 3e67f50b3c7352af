"""The steps of a city's run, from config to store. They do not depend on Prefect."""
