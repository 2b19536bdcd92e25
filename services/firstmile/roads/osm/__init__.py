"""From an OpenStreetMap file, or the generated town, to a road network."""
