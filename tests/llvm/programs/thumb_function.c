// A Thumb function in an ARM file has other instructions for spills, and another frame pointer.

#include "crowd.h"

NOINLINE word in_arm(word sum) {
    HOLD_WORDS
    FOLD_WORDS
    return sum;
}

__attribute__((target("thumb"))) NOINLINE word in_thumb(word sum) {
    HOLD_WORDS
    sum = in_arm(sum);
    FOLD_WORDS
    return sum;
}

int main(void) { show("sum", in_thumb(one)); }
