"""Stock Synthesis 3.30 data files: their records, and the tables that the models take from them."""
