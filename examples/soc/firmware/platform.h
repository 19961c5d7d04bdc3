/* What estimator.c needs of a system. litex.c defines these functions for LiteX. */
#ifndef PLATFORM_H
#define PLATFORM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Sends bytes to the core, and receives its answer. Returns whether all of the answer came. */
bool dma_transfer(const void *source, size_t source_bytes, void *target, size_t target_bytes);

/* Access a 32-bit register of the core, whose AXI4-Lite slave is at the address `base`. */
uint32_t read_register(void *base, uint32_t offset);
void write_register(void *base, uint32_t offset, uint32_t value);

#endif
