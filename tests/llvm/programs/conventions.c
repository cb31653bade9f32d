// Both sides of a call with the attribute CONVENTION, which changes what the callee must preserve.

#include "crowd.h"

static volatile word result;

__attribute__((CONVENTION)) NOINLINE void callee(word sum, double scale, word a, word b, word c) {
    HOLD_WORDS
    HOLD_REALS
    show("callee", a + 3 * b + 5 * c + (int)scale);
    FOLD_WORDS
    FOLD_REALS
    result = sum;
}

NOINLINE word caller(word sum) {
    HOLD_WORDS
    HOLD_REALS
    callee(sum, real12, word10, word20, word30);
    sum += result;
    FOLD_WORDS
    FOLD_REALS
    return sum;
}

int main(void) { show("sum", caller(one)); }
