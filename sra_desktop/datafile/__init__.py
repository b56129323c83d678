"""Tables as people save them, read in stages.

    bytes -> `cells`, with their addresses -> `frame`: a Sheet -> `roles` of columns
    -> `stock_choice` -> `yearly` -> `catches`, `indices` and `effort` -> `series` or `fleets`

A file gives the same result as its clean form, or a message or a question that names the cause.
"""
