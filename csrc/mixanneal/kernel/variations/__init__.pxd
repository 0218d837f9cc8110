include "variation.pxd"
