/* L-BFGS-B's clock, which its drivers call. It is linked apart, as a program may have its own. */
#include "cgcore_c/system/system.h"

void ROUTINE(double *seconds) {
    FloatMode mode;
    use_default_floats(&mode);
    *seconds = processor_seconds();
    restore_floats(&mode);
}
