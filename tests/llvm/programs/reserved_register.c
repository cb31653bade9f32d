// A register that -ffixed takes from the allocator must keep its value through a crowded function.

#include "crowd.h"

#if defined __aarch64__
#define READ "mov %0, x21"
#define WRITE "mov x21, %0"
#elif defined __arm__
#define READ "mov %0, r9"
#define WRITE "mov r9, %0"
#else
#define READ "mv %0, x21"
#define WRITE "mv x21, %0"
#endif

NOINLINE static word exchange(word next) {
    word last;
    __asm__ volatile(READ : "=r"(last));
    __asm__ volatile(WRITE : : "r"(next));
    return last;
}

NOINLINE word crowded(word sum) {
    HOLD_WORDS
    sum += exchange(0x5678);
    FOLD_WORDS
    return sum;
}

int main(void) {
    word callers = exchange(0x1234), sum = crowded(one), left = exchange(callers);
    show("sum", sum);
    return left != 0x5678;
}
