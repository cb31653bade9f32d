// Scalars beside a buffer too large for one offset. LLVM reaches them from a base register, by a
// layout that it chose before allocation.

#include "crowd.h"

NOINLINE static void bump(char *tiny, short *small, int *medium, long long *large, double *real) {
    *tiny += 1, *small += 2, *medium += 3, *large += 4, *real += 5;
    escape(medium);
}

#define FRAME(name, size, declarations)                                              \
    NOINLINE void name(int seed) {                                                   \
        declarations;                                                                \
        __builtin_memset(buffer, 0x55, size);                                        \
        escape(buffer);                                                              \
        tiny = seed, small = seed * 3, medium = seed * 5, large = seed * 7, real = seed; \
        bump(&tiny, &small, &medium, &large, &real);                                 \
        printf(#name " %d %d %d %lld %g %d\n", tiny, small, medium, large, real,     \
               buffer[0] + buffer[size - 1]);                                        \
    }

#define FRAMES(size)                                                                        \
    FRAME(before_##size, size,                                                              \
          char tiny; long long large; short small; double real; int medium; char buffer[size]) \
    FRAME(among_##size, size,                                                               \
          short small; double real; char tiny; char buffer[size]; int medium; long long large) \
    FRAME(after_##size, size,                                                               \
          char buffer[size]; int medium; char tiny; double real; short small; long long large)

FRAMES(300)
FRAMES(4096)
FRAMES(70001)

int main(void) {
    before_300(one), among_300(one + 1), after_300(one + 2);
    before_4096(one), among_4096(one + 1), after_4096(one + 2);
    before_70001(one), among_70001(one + 1), after_70001(one + 2);
}
