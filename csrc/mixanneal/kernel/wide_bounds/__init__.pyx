include "windows.pyx"
