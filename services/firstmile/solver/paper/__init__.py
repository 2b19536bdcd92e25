"""The model of the paper, in which every ride starts now and ends at one hub, and the paper's own GA."""
