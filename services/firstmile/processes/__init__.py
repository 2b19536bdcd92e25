"""What every service's process needs: its clock, log, metrics endpoint, addresses and orderly end."""
