include "repair_chain.pxd"
