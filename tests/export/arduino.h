// As much of an Uno as the guide's sketch uses. It prints what each pin carries.
#include <stdint.h>
#include <stdio.h>

enum { LOW, HIGH, INPUT = 0, OUTPUT };
static uint8_t latches[14], modes[14];

static void show(uint8_t pin) { printf("%d %s\n", pin, modes[pin] == INPUT ? "released" : latches[pin] ? "high" : "low"); }
void digitalWrite(uint8_t pin, uint8_t level) { latches[pin] = level; show(pin); }
void pinMode(uint8_t pin, uint8_t mode) { modes[pin] = mode; latches[pin] &= mode; show(pin); }
void delay(unsigned long ms) { printf("wait %lu\n", 1000 * ms); }
void delayMicroseconds(unsigned int us) { printf("wait %u\n", us); }

void setup();
int main() { setup(); }
