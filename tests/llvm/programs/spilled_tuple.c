// On ARM, one instruction that names each part spills a tuple of eight doubles.

#include <arm_neon.h>

void across(uint8_t *bytes) {
    uint8x16x4_t table = vld4q_u8(bytes);
    __asm__ volatile("" : : : "q0", "q3", "q6", "q9", "q12", "q15", "memory");
    vst4q_u8(bytes, table);
}
