// Integers of two registers: carries and borrows that live in the flags, and results in fixed pairs.

#include "crowd.h"

#ifdef __SIZEOF_INT128__
typedef unsigned __int128 wide;
#else
typedef unsigned long long wide;
#endif

enum { HALF = 8 * sizeof(word) };

NOINLINE wide add(wide a, wide b) { return a + b; }
NOINLINE wide subtract_shifted(wide a, wide b) { return a - (b << 5) - 1; }
NOINLINE wide smaller(wide a, wide b) { return a < b ? a : -b; }

NOINLINE word crowded(word sum) {
    static unsigned long long shared = 0xffffffff;
    HOLD_WORDS
    wide total = 0;
    for (word round = 0; round < 9 * one; ++round) {
        total += (wide)word10 * ~word11 + ((wide)word12 << (round + HALF - 4));
        word10 += total >> HALF, word11 -= total / (word13 | 1);
        word12 ^= __atomic_add_fetch(&shared, word14, __ATOMIC_SEQ_CST);
    }
    FOLD_WORDS
    return sum + total;
}

int main(void) {
    wide full = (word)-one, results[] = {add(full, full), subtract_shifted(7, full), smaller(full, 9)};
    for (int at = 0; at < 3; ++at) show("high", results[at] >> HALF), show("low", (word)results[at]);
    show("sum", crowded(one));
}
