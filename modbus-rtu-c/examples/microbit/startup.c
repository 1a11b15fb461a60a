/* The vector table, and what runs before main. Like newlib's own, it clears with memset. */

#include <stdint.h>
#include <string.h>

extern uint32_t stack_top[], data_image[], data_start[], data_end[], bss_end[];

int main(void);
void reset(void);

static void halt(void) {
    for (;;) {
    }
}

void reset(void) {
    const volatile uint32_t *from = data_image;
    for (uint32_t *to = data_start; to < data_end; to++) {
        *to = *from++;
    }
    memset(data_end, 0, (uintptr_t)bss_end - (uintptr_t)data_end);
    main();
    halt();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[47])(void);
} vectors = {stack_top, {reset, halt, halt}};
