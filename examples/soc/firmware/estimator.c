/* The part of the firmware that is the same on every system. docs/system.md explains it. */
#include "estimator.h"

#include "platform.h"

/* A multiple of both the cache line and the stream's width, in bytes. */
#define DMA_ALIGNMENT 128

/* The alignment of a struct also pads its size to a multiple. This is GCC's and Clang's syntax. */
static struct __attribute__((aligned(DMA_ALIGNMENT))) {
    uint8_t vectors[VECTORS][SENSOR_INPUT_BYTES];
} sent;
static struct __attribute__((aligned(DMA_ALIGNMENT))) {
    uint8_t vectors[VECTORS][SENSOR_OUTPUT_BYTES];
} received;

/* Estimates VECTORS vectors in one transfer. Returns how many values of y were clipped, or -1 if
 * the transfer failed. */
int estimate_block(const double *y, double *x)
{
    int clipped = 0;
    for (int vector = 0; vector < VECTORS; vector++)
        clipped += sensor_pack(y + vector * SENSOR_INPUT_VALUES, sent.vectors[vector]);
    if (!dma_transfer(sent.vectors, sizeof sent.vectors, received.vectors, sizeof received.vectors))
        return -1;
    for (int vector = 0; vector < VECTORS; vector++)
        sensor_unpack(received.vectors[vector], x + vector * SENSOR_OUTPUT_VALUES);
    return clipped;
}

/* How many values of x, from estimate_block, differ from the model's for y. It must be 0. */
int count_mismatches(c_model *model, const double *y, const double *x)
{
    int mismatches = 0;
    for (int vector = 0; vector < VECTORS; vector++) {
        int32_t codes[SENSOR_INPUT_VALUES], expected[SENSOR_OUTPUT_VALUES];
        for (size_t i = 0; i < SENSOR_INPUT_VALUES; i++)
            sensor_encode(*y++, &codes[i]);
        model(codes, expected);
        for (size_t i = 0; i < SENSOR_OUTPUT_VALUES; i++)
            mismatches += *x++ != sensor_decode(expected[i]);
    }
    return mismatches;
}

/* Loads the content of an image.bin into the core whose registers are at `base`. */
sensor_result recalibrate(void *base, const uint8_t *image, size_t bytes)
{
    const sensor_bus bus = {read_register, write_register, base};
    return sensor_load(&bus, image, bytes);
}
