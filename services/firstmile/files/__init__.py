"""Files as people really save them, and the cache. Whatever cannot be read raises `InputError`."""
