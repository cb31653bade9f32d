// Exceptions thrown through crowded frames, whose cleanups and handlers need the values held there.

#include "crowd.h"

struct Trouble {
    word code;
};

struct Witness {
    word value;
    ~Witness() { show("unwound", value); }
};

NOINLINE word thrower(word sum) {
    HOLD_WORDS
    HOLD_REALS
    show("deciding", sum);
    FOLD_WORDS
    FOLD_REALS
    if (++words[0] % 3) throw Trouble{sum};
    return sum;
}

// It has no landing pad, but the unwinder must restore the registers that it saved.
NOINLINE word bystander(word sum) {
    HOLD_WORDS
    HOLD_REALS
    sum = thrower(sum);
    FOLD_WORDS
    FOLD_REALS
    return sum;
}

NOINLINE word cleaner(word sum) {
    HOLD_WORDS
    Witness outer{word10 ^ word49};
    try {
        Witness inner{word20 + sum};
        sum = bystander(sum);
    } catch (Trouble &trouble) {
        trouble.code += word30;
        throw;
    }
    FOLD_WORDS
    return sum;
}

NOINLINE word catcher(word sum) {
    HOLD_WORDS
    HOLD_REALS
    for (word round = 0; round < 5 * one; ++round) {
        try {
            word11 += round;
            word12 ^= cleaner(sum);
            word11 *= 3;
            word13 += cleaner(word12);
        } catch (const Trouble &trouble) {
            sum += trouble.code + word11;
        }
    }
    FOLD_WORDS
    FOLD_REALS
    return sum;
}

int main() { show("sum", catcher(one)); }
