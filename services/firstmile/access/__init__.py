"""Roles, tokens, certificates and logins: who may listen where, and who is calling."""
