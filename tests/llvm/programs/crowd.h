// More live values than any target has registers. It needs no header, so it compiles for any triple.

#ifdef __cplusplus
extern "C"
#endif
int printf(const char *, ...);

#define NOINLINE __attribute__((noinline))

typedef __UINTPTR_TYPE__ word;

#define TEN(DO, n) \
    DO(n##0) DO(n##1) DO(n##2) DO(n##3) DO(n##4) DO(n##5) DO(n##6) DO(n##7) DO(n##8) DO(n##9)
#define FORTY(DO) TEN(DO, 1) TEN(DO, 2) TEN(DO, 3) TEN(DO, 4)

// Volatile, so that each value is read where it is held and cannot be read again later. The reals
// are exact in every precision, so that a spill on the x87 rounds nothing.
#define SOME_WORD(n) n * 2654435761u,
#define SOME_REAL(n) n * 3.25,
static volatile word words[] = {FORTY(SOME_WORD)}, one = 1;
static volatile double reals[] = {FORTY(SOME_REAL)}, four = 4;

#define HOLD_WORD(n) word word##n = words[n - 10];
#define HOLD_REAL(n) double real##n = reals[n - 10];
#define FOLD_WORD(n) sum = (sum ^ word##n) * 33 + one;
#define FOLD_REAL(n) sum = sum * 33 + (int)(real##n * four);

// Values are live from a HOLD to its FOLD, which mixes them into the caller's `sum`.
#define HOLD_WORDS FORTY(HOLD_WORD)
#define HOLD_REALS FORTY(HOLD_REAL)
#define FOLD_WORDS sum += one; FORTY(FOLD_WORD)
#define FOLD_REALS sum += one; FORTY(FOLD_REAL)

// The optimiser must take it that this reads and writes whatever the pointer reaches.
NOINLINE static void escape(const volatile void *pointer) {
    __asm__ volatile("" : : "r"(pointer) : "memory");
}

// On a misaligned stack printf may crash.
#if defined __x86_64__ || defined __i386__
__attribute__((force_align_arg_pointer))
#endif
NOINLINE static void show(const char *label, unsigned long long value) {
    printf("%s %llx\n", label, value);
}
