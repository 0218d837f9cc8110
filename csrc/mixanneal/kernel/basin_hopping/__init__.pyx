include "basin_hopping.pyx"
