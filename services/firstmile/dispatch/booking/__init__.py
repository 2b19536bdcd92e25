"""From a request to a promise, or to a refusal with its reason."""
