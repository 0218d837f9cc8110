include "tasks.pxd"
include "profile.pxd"
include "decoder.pxd"
include "activity_list.pxd"
