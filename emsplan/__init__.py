"""Plan ambulance stations and fleets from a year of calls."""
