// Names that LLVM quotes and escapes. Their attributes, such as the frame pointer, must still be found.

#include "crowd.h"

NOINLINE word débordé(word sum) {
    HOLD_WORDS
    show("accents", sum);
    FOLD_WORDS
    return sum;
}

word labelled(word sum) __asm__("_known.as$other");

NOINLINE word labelled(word sum) {
    HOLD_WORDS
    show("label", sum);
    FOLD_WORDS
    return sum;
}

int main(void) { show("sum", débordé(one) + labelled(one)); }
