/* A product's firmware, in what C and C++ share. It prints each call. Its argument is the I2C write that fails. */
#include <stdio.h>
#include <stdlib.h>

#include "panel.h"
#include "panel.h"

static int writes_until_failure;

static void print_bytes(const uint8_t *bytes, int count)
{
    while (count--)
        printf("%02x", *bytes++);
    printf("\n");
}

static void frame(uint8_t select, const uint8_t *bytes, uint16_t clocks)
{
    printf("frame %d %d ", select, clocks);
    print_bytes(bytes, (clocks + 7) / 8);
}

static int i2c_write(uint8_t address, const uint8_t *bytes, uint16_t count)
{
    printf("i2c %d ", address);
    print_bytes(bytes, count);
    return --writes_until_failure == 0 ? 3 : 0;
}

static void pin(uint8_t number, uint8_t level) { printf("pin %d %d\n", number, level); }
static void wait_us(uint32_t us) { printf("wait %lu\n", (unsigned long)us); }
static void bus(uint8_t level) { printf("bus %d\n", level); }

int main(int count, char **arguments)
{
    const struct el_gamma_port port = {frame, i2c_write, pin, wait_us, bus}, empty = {NULL, NULL, NULL, NULL, NULL};

    writes_until_failure = count > 1 ? atoi(arguments[1]) : 0;
    printf("returned %d\n", el_gamma_power_up(&port));
    printf("returned %d\n", el_gamma_power_down(&port));
    return el_gamma_power_up(&empty) | el_gamma_power_down(&empty);
}
