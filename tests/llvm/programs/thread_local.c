// Thread-local variables, whose addresses come from calls with conventions of their own.

#include "crowd.h"

_Thread_local word exported = 11;
static _Thread_local word first = 22, second = 33;

NOINLINE word counting(void) { return ++exported + ++first * ++second; }

NOINLINE word crowded(word sum) {
    HOLD_WORDS
    HOLD_REALS
    escape(&exported);
    if (one) first += sum;
    if (one) sum += second;
    FOLD_WORDS
    FOLD_REALS
    return sum + exported + first;
}

int main(void) {
    show("count", counting());
    show("sum", crowded(one));
    show("count", counting());
}
