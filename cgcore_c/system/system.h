/* posix.h and windows.h define the same names, which system.pxd describes. */
#ifndef CGCORE_SYSTEM_H
#define CGCORE_SYSTEM_H

#include <stddef.h>
#include <strings.h>

#include "cgcore_c/system/libm.h"
#include "cgcore_c/system/processor.h"

#ifndef HAS_THREADS
#define HAS_THREADS 1
#endif

/* For a symbol that the program may lack. */
#define WEAK __attribute__((weak))

typedef struct {
    int cores;
    size_t hash;
    double read_at;
} Affinity;

static __thread Affinity own_affinity __attribute__((unused));
static __thread int own_limit __attribute__((unused));

#ifdef _WIN32
#include "cgcore_c/system/windows.h"
#else
#include "cgcore_c/system/posix.h"
#endif

#endif
