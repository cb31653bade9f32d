// Inline assembly that jumps to a label, and operands that are tied or written early.

#include "crowd.h"

#if defined __x86_64__ || defined __i386__
#define JUMP_UNLESS_ZERO "test %0, %0; jnz %l[taken]"
#define SUM "mov %1, %0; add %2, %0"
#elif defined __riscv
#define JUMP_UNLESS_ZERO "bnez %0, %l[taken]"
#define SUM "mv %0, %1; add %0, %0, %2"
#elif defined __powerpc64__
#define JUMP_UNLESS_ZERO "cmpdi %0, 0; bne %l[taken]"
#define SUM "mr %0, %1; add %0, %0, %2"
#elif defined __s390x__
#define JUMP_UNLESS_ZERO "cghi %0, 0; jne %l[taken]"
#define SUM "lgr %0, %1; agr %0, %2"
#else
#define JUMP_UNLESS_ZERO "cmp %0, #0\n bne %l[taken]"
#define SUM "mov %0, %1\n add %0, %0, %2"
#endif

NOINLINE word jumping(word sum) {
    HOLD_WORDS
    for (word round = 0; round < 6 * one; ++round) {
        word chosen = word10;
        __asm__ goto(JUMP_UNLESS_ZERO : : "r"(round & 1) : "cc" : taken);
        chosen = word11, word11 = word12, word12 = word10;
        show("fell through", round);
    taken:
        word10 = chosen + round;
    }
    FOLD_WORDS
    return sum;
}

NOINLINE word constrained(word sum) {
    HOLD_WORDS
    __asm__ volatile(SUM : "=&r"(sum) : "r"(word10 + 1), "r"(word11 + sum) : "cc");
    __asm__ volatile("" : "+r"(word12), "=r"(word13) : "1"(word14));
    FOLD_WORDS
    return sum;
}

int main(void) {
    show("jumping", jumping(one));
    show("constrained", constrained(one));
}
