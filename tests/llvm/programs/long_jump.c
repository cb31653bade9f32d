// setjmp returns twice, so a spill slot that looks dead after the first return may not be reused.

#include <setjmp.h>

#include "crowd.h"

static jmp_buf way_back;

NOINLINE static void give_up(word sum) {
    show("giving up", sum);
    if (one) longjmp(way_back, 1);
}

NOINLINE word attempt(word sum) {
    HOLD_WORDS
    HOLD_REALS
    if (setjmp(way_back)) {
        FOLD_WORDS
        FOLD_REALS
        return sum;
    }
    // Other values in other variables, while only the second return needs the first ones.
    for (int at = 0; at < 40; ++at) words[at] += at + 1;
    {
        word sum = 0;
        HOLD_WORDS
        show("trying", one);
        FOLD_WORDS
        give_up(sum);
    }
    return 0;
}

int main(void) { show("sum", attempt(one)); }
