#V3.30
#C Practice data: not an assessment of a real stock
2001 # first year
2006 # last year
2 # seasons
6 6 # months in each
2 # subseasons
1 # spawning month
2 # sexes
6 # oldest age
1 # areas
5 # fleets
# type timing area units multiplier name
1 -1 1 1 0 Trawl
1 -1 1 1 0 Total
3 1 1 1 0 Acoustic
3 1 1 2 0 Seine
3 1 1 2 0 Boats
# year season fleet catch se
-999 1 1 20 0.01
2001 1 1 100 0.01
2001 2 1 50 0.01
2002 1 1 200 0.01
2004 1 1 300 0.01
2005 2 1 250 0.01
2006 1 1 150 0.01
2007 1 1 999 0.01
2002 1 2 10.5 0.01
2006 2 2 30 0.01
2003 1 3 2 0.01
-9999 0 0 0 0
# fleet units errors report
1 1 0 0
2 1 0 0
3 0 -1 0
4 33 0 0
5 2 0 0
# year month fleet value se
2001 2 1 1.5 0.2
2003 2 1 1.2 0.2
2004 2 -1 9.9 0.2
2006 2 1 0.9 0.3
2002 4 3 400 100
2002 10 3 380 95
2005 4 3 200 50
2005 10 3 160 40
2002 7 4 7 0.4
2004 7 4 5 0.4
2006 7 4 3 0.4
2003 7 5 11 0.1
-9999 1 1 1 1
1 # fleets with discards
1 2 -2
2005 7 1 0.1 0.2
-9999 0 0 0 0
0 # mean body sizes
2 # population bins: width, least, most
5 10 80
1 # length samples
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
4
30 40 50 60
# year month fleet sex partition size, females, males
2005 2 1 3 2 40 1 2 1 1 2 2 1 0
2005 8 2 0 0 20 0.25 0.25 0.5 0 9 9 9 9
2005 2 1 0 1 30 8 2 0 0 0 0 0 0
2005 4 3 2 0 10 9 9 9 9 4 3 2 1
-9999 0 0 0 0 0 0 0 0 0 0 0 0 0
4 # age bins
2 3 4 5
1 # ageing errors
-1 -1 -1 -1 -1 -1 -1
0.001 0.001 0.001 0.001 0.001 0.001 0.001
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
3 # their lengths are in cm
# year month fleet sex partition error low high size, females, males
2006 2 1 0 2 1 -1 -1 50 10 40 30 20 0 0 0 0
2006 2 -1 0 2 1 -1 -1 50 10 40 30 20 0 0 0 0
2005 4 3 1 0 1 40 40 6 1 4 1 0 0 0 0 0
2005 4 3 1 0 1 50 50 4 0 1 2 1 0 0 0 0
2005 4 3 1 0 1 30 40 4 3 1 0 0 0 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
0 # mean sizes at age
0 # environmental series
0 # size frequencies
0 # tags
0 # morphs
0 # selectivity priors
999
