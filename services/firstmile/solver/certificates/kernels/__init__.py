"""Compiled searches over routes for the certificate. Only a process that is asked for one loads them."""
