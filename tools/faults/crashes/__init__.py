"""Books rides through real processes while killing them, and judges the outcome from the clients' own records."""
