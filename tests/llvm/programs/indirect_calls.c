// Calls and tail calls through pointers. Under -mretpoline, llc makes functions of its own for them.

#include "crowd.h"

typedef word step(word, word);

static word add(word a, word b) { return a + b; }
static word mix(word a, word b) { return a * 5 ^ b; }
static step *volatile steps[] = {add, mix};

NOINLINE word last_step(word a, word b) { return steps[a & 1](b, a); }

NOINLINE word crowded(word sum) {
    HOLD_WORDS
    for (int at = 0; at < 5; ++at) sum = steps[at & 1](sum, word17);
    FOLD_WORDS
    return sum;
}

int main(void) { show("sum", last_step(crowded(one), 3)); }
