// Under -g, llc's comments on the bytes of a real constant are those raw bytes, which are not UTF-8.

#include "crowd.h"

// Some targets leave its user to LLVM, so that the file is put together from two allocations.
_Thread_local word calls;

NOINLINE word next(word *counter) { return ++*counter; }

int main(void) {
    float scale = -1.7f;
    show("first", next(&calls));
    scale = -2.9f;
    show("second", next(&calls));
    scale = four;
    show("third", (int)scale);
}
