// long double lives on the x87's stack, in a vector register or in a pair, and must be spilled whole.

#include "crowd.h"

// Thirds fill the whole mantissa, so a spill that is too narrow shows.
#define HOLD_THIRD(n) long double third##n = (long double)reals[n - 10] / 3;
#define FOLD_THIRD(n) total = total / 2 + third##n;

NOINLINE long double larger(long double a, long double b) { return a < b ? b : a; }

NOINLINE long double crowded(long double total) {
    TEN(HOLD_THIRD, 1)
    TEN(HOLD_THIRD, 2)
    for (word round = 0; round < 5 * one; ++round) {
        long double first = third10;
        third10 = third11, third11 = larger(third12, total), third12 = first;
        total += first;
    }
    TEN(FOLD_THIRD, 1)
    TEN(FOLD_THIRD, 2)
    return total;
}

int main(void) {
    long double total = crowded(one);
    printf("%La %lld\n", total, (long long)total);
}
