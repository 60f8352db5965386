/* Preloaded into the test's processes: adds the number in the file $DATE_STEP_FILE to the date, and to no other clock. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static int (*real_clock)(clockid_t, struct timespec *);
static volatile int64_t *step_s;

int clock_gettime(clockid_t clock, struct timespec *now)
{
    if (!real_clock) {
        int file = open(getenv("DATE_STEP_FILE"), O_RDONLY);
        step_s = mmap(NULL, sizeof *step_s, PROT_READ, MAP_SHARED, file, 0);
        close(file);
        real_clock = dlsym(RTLD_NEXT, "clock_gettime");
    }
    int outcome = real_clock(clock, now);
    if (clock == CLOCK_REALTIME) {
        now->tv_sec += *step_s;
    }
    return outcome;
}
