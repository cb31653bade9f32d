// The file is still written where its only function must be left to LLVM.

#include <stdio.h>

_Thread_local int calls = 41;

int main(void) { printf("%d\n", ++calls); }
