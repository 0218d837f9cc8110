include "objective_probing.pyx"
