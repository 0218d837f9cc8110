"""The five published methods, each as its authors' program runs it, widened to any problem by base.pyx.

The constants here are the authors' unless they say otherwise. docs/methods.md explains every option.
"""

include "sampler.pyx"
include "penalty_weights.pyx"
include "base.pyx"
include "generalised.pyx"
include "gsa.pyx"
include "tsallis.pyx"
include "optim_sa.pyx"
include "asa_schedule.pyx"
include "fuzzy.pyx"
include "elite_archive.pyx"
include "asa.pyx"
include "chaos.pyx"
