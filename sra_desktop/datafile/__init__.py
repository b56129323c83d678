"""Tables as people save them, read in stages.

    bytes -> `cells`, with their addresses -> `frame`: a Sheet -> `roles` of columns
    -> one stock's rows -> `yearly` -> `catches` and `indices` -> `series`
    or, for samples, `samples`; and for months, `dated`

Every column has a `standing`: it is understood, confirmed in the parfile, or asked about. All
readers find their columns, `units` and rows of `totals` in the same way.
"""
