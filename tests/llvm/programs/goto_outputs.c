// `asm goto` that has results, and values that only its label or only its fall-through needs.

#include "crowd.h"

NOINLINE word halving(word sum) {
    HOLD_WORDS
    word rest = 1000 * one;
    for (;;) {
        word before = word10 + rest;
        __asm__ goto("shr %0; jz %l[done]" : "+r"(rest) : : "cc" : done);
        word10 = word11 + rest, word11 = word12;
        show("rest", rest);
        continue;
    done:
        sum += before;
        break;
    }
    FOLD_WORDS
    return sum;
}

int main(void) { show("halving", halving(one)); }
