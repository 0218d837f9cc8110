include "makespan_search.pyx"
include "memetic.pyx"
include "scheduler.pyx"
include "shop_search.pyx"
