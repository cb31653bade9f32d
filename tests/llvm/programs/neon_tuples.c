// NEON's tuples of consecutive registers: one lane of each loaded, and a whole table held across calls.

#include <arm_neon.h>

#include "crowd.h"

static uint8_t bytes[128];

NOINLINE void replace_a_pixel(uint16_t *pixels, const uint16_t *other) {
    uint16x4x3_t planes = vld3_lane_u16(other, vld3_u16(pixels), 1);
    planes.val[2] = vadd_u16(planes.val[2], planes.val[0]);
    vst3_u16(pixels, planes);
}

NOINLINE void translate(uint8_t *text, int rounds) {
#ifdef __aarch64__
    uint8x16x3_t table = vld1q_u8_x3(bytes);
#define LOOK_UP vqtbl3_u8
#else
    uint8x8x4_t table = vld4_u8(bytes);
#define LOOK_UP vtbl4_u8
#endif
    while (rounds--) {
        vst1_u8(text, LOOK_UP(table, vand_u8(vld1_u8(text), vdup_n_u8(31))));
        show("byte", text[rounds]);
    }
}

int main(void) {
    uint16_t pixels[15];
    for (int at = 0; at < 15; ++at) pixels[at] = words[at];
    for (int at = 0; at < 128; ++at) bytes[at] = at * 37 + one;
    replace_a_pixel(pixels, pixels + 12);
    for (int at = 0; at < 12; ++at) show("pixel", pixels[at]);
    translate(bytes + 100, 6 * one);
}
