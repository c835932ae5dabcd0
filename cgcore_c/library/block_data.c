/* A BLOCK DATA unit that the drivers of L-BFGS and CG+ declare EXTERNAL. cgcore_glue.h has its data.
   It is linked apart, as a program may have its own. */
void ROUTINE(void) {}
