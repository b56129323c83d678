"""Monthly numbers by sex, from logbook yield and market samples."""
