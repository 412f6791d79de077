"""CPUE standardisation: from haul records to an index by year."""
