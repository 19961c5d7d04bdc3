/* platform.h and printf for a LiteX system with VexRiscv, whose core comes from add_core. */
#include <stdio.h>

#include <generated/csr.h>
#include <system.h>

#include "platform.h"
#include "sensor.h"

/* A rule of thumb for the time-out: ten times the core's own time, and 100 cycles a byte for a
 * slow memory. It counts polls, each of which takes more than a cycle. */
static uint64_t most_polls(size_t source_bytes, size_t target_bytes)
{
    const uint64_t vectors = source_bytes / SENSOR_INPUT_BYTES;
    return 10 * (SENSOR_LATENCY_CYCLES + vectors * SENSOR_INTERVAL_CYCLES)
           + 100 * ((uint64_t)source_bytes + target_bytes);
}

/* After a time-out, data remain in the engines and the core: reset the system. */
bool dma_transfer(const void *source, size_t source_bytes, void *target, size_t target_bytes)
{
    if (source_bytes % 4 || target_bytes % 4) return false; /* the engines move whole words */
    __sync_synchronize(); /* VexRiscv's cache writes through, so it needs no flush */

    core_writer_base_write((uintptr_t)target);
    core_writer_length_write(target_bytes);
    core_writer_enable_write(1);
    core_reader_base_write((uintptr_t)source);
    core_reader_length_write(source_bytes);
    core_reader_enable_write(1);

    uint64_t polls = most_polls(source_bytes, target_bytes);
    while (!core_writer_done_read() && polls > 0) polls--;
    const bool is_whole = 4 * core_writer_offset_read() == target_bytes;
    core_reader_enable_write(0);
    core_writer_enable_write(0);

    flush_cpu_dcache(); /* invalidates the whole cache */
    __sync_synchronize();
    return is_whole;
}

uint32_t read_register(void *base, uint32_t offset)
{
    return *(volatile uint32_t *)((char *)base + offset);
}

void write_register(void *base, uint32_t offset, uint32_t value)
{
    *(volatile uint32_t *)((char *)base + offset) = value;
}

/* picolibc's stdout goes to the serial port. */
static int put_character(char character, FILE *file)
{
    if (character == '\n') put_character('\r', file);
    while (uart_txfull_read()) continue;
    uart_rxtx_write(character);
    return (unsigned char)character;
}

static FILE serial_port = FDEV_SETUP_STREAM(put_character, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &serial_port;
