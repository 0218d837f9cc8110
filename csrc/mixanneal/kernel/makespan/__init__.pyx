"""Searches for the shortest schedule, on their own representations of it."""

include "makespan_search.pyx"
include "memetic.pyx"
include "shop_search.pyx"
