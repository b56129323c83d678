"""The integrated age-structured model: regions of fish by sex and age, fished by several fleets."""
