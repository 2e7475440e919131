"""Wind and sun of uncertain output, with the expected costs of a shortfall and of a surplus."""
