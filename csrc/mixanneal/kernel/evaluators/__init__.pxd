include "compiled.pxd"
