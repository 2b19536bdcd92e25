"""Correcting travel times from the fleet's fixes, past traces and Google."""
