// Reading and writing x86's flags pushes them, which overwrites any spill in the red zone.

#include <x86intrin.h>

#include "crowd.h"

NOINLINE word reading(word sum) {
    HOLD_WORDS
    // Only this bit is the same in every run.
    sum += __readeflags() & 2;
    FOLD_WORDS
    return sum;
}

NOINLINE word writing(word sum) {
    HOLD_WORDS
    __writeeflags(0x202);
    FOLD_WORDS
    return sum;
}

int main(void) {
    show("read", reading(one));
    show("written", writing(one));
}
