// Jump tables. One is over inline assembly, whose length AArch64 cannot know when it packs it.

#include "crowd.h"

NOINLINE void falling_through(int from) {
    switch (from) {
    case 0: show("north", from);
    case 1: show("east", from);
    case 2: __asm__ volatile("nop");
    case 3: show("south", from);
    case 4: show("west", from);
    case 5: show("home", from);
    }
}

NOINLINE word crowded(word sum) {
    HOLD_WORDS
    for (int round = 0; round < 20; ++round) {
        switch ((sum >> 3) % 7) {
        case 0: word10 += word11; break;
        case 1: word12 ^= sum;
        case 2: word13 = word14; break;
        case 3: show("three", word15); break;
        case 4: word16 *= 3; continue;
        case 5: word11 -= word16; break;
        }
        sum = sum * 5 + word10 + round;
    }
    FOLD_WORDS
    return sum;
}

int main(void) {
    for (word from = 0; from < 7 * one; ++from) falling_through(from);
    show("sum", crowded(one));
}
