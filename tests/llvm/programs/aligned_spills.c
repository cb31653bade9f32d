// Spill slots that are more aligned than the stack of 32-bit Windows call for a frame pointer, late.

#include "crowd.h"

word crowded(word sum) {
    HOLD_WORDS
    HOLD_REALS
    printf("between\n");
    FOLD_WORDS
    FOLD_REALS
    return sum;
}
