/* MinGW's own elementary functions use the x87, which is slow, and its pow often differs in the last
   bit from other systems'. These declarations choose the C runtime's instead. */
#include <math.h>

#ifdef __MINGW32__
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wattributes"
__declspec(dllimport) double pow(double, double), log(double), exp(double), sin(double), cos(double);
#pragma GCC diagnostic pop
#endif
