/* Splitting a loop among threads that live only as long as it does.
 *
 * Each index is handled by one thread, in the same way as it would be serially, so results do not depend on the number
 * of threads. Without POSIX threads, or if one cannot be started, the caller does the work. */
#ifndef ALGENCAN_PARALLEL_H
#define ALGENCAN_PARALLEL_H

#include <stddef.h>

typedef void (*range_task)(void *context, ptrdiff_t first, ptrdiff_t last);

#if defined(_WIN32)

static void in_parallel(range_task task, void *context, ptrdiff_t n, ptrdiff_t threads) { task(context, 0, n); }

#else

#include <pthread.h>
#include <sched.h>

enum { MOST_THREADS = 16, PART_ALIGNMENT = 64 };

typedef struct {
    range_task task;
    void *context;
    ptrdiff_t first, last;
} range_part;

static void *run_part(void *given) {
    const range_part *part = (const range_part *)given;
    part->task(part->context, part->first, part->last);
    return NULL;
}

/* Linux may queue a new thread behind its parent for longer than a pass takes, so it is told to run elsewhere. */
static void keep_off_this_processor(pthread_attr_t *attributes) {
#if defined(__GLIBC__) && defined(CPU_CLR)
    cpu_set_t allowed;
    const int here = sched_getcpu();
    if (here < 0 || sched_getaffinity(0, sizeof allowed, &allowed) || CPU_COUNT(&allowed) < 2) return;
    CPU_CLR(here, &allowed);
    pthread_attr_setaffinity_np(attributes, sizeof allowed, &allowed);
#endif
}

static __attribute__((unused)) void in_parallel(range_task task, void *context, ptrdiff_t n, ptrdiff_t threads) {
    range_part parts[MOST_THREADS];
    pthread_t handles[MOST_THREADS];
    ptrdiff_t started = 0, done = 0;
    pthread_attr_t attributes;
    if (threads < 2 || pthread_attr_init(&attributes)) {
        task(context, 0, n);
        return;
    }
    keep_off_this_processor(&attributes);
    threads = threads < MOST_THREADS ? threads : MOST_THREADS;
    const ptrdiff_t size = (n / threads + PART_ALIGNMENT - 1) / PART_ALIGNMENT * PART_ALIGNMENT;
    for (; started + 1 < threads && 0 < size && done + size < n; started++, done += size) {
        parts[started] = (range_part){task, context, done, done + size};
        if (pthread_create(&handles[started], &attributes, run_part, &parts[started])) break;
    }
    pthread_attr_destroy(&attributes);
    task(context, done, n);
    while (started--) pthread_join(handles[started], NULL);
}

#endif
#endif
