include "ejection_chains.pyx"
