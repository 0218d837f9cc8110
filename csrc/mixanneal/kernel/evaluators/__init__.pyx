include "compiled.pyx"
include "function.pyx"
include "resources.pyx"
include "calls.pyx"
