"""Trains: GTFS and GTFS-Realtime in, GTFS-Flex out."""
