"""Tables as people save them, read in stages.

    bytes -> `cells`, with their addresses -> `frame`: a Sheet -> `columns`: roles -> `series`

A file gives the same result as its clean form, or a message that names the cause.
"""
