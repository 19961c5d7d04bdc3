/* A self-test: a transfer, a new calibration, and another transfer, each checked by its C model.
 * The last line that it prints starts with PASS or FAIL. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include <generated/mem.h>

#include "estimator.h"

/* The new bundle's image.bin, from image.S, and its C model, which the Makefile renames. */
extern const uint8_t new_image[], new_image_end[];
c_model recalibrated_estimate;

enum { INPUTS = VECTORS * SENSOR_INPUT_VALUES, OUTPUTS = VECTORS * SENSOR_OUTPUT_VALUES };
static double y[INPUTS], x[OUTPUTS];

static void require(bool holds, const char *fault)
{
    if (holds) return;
    printf("FAIL: %s\n", fault);
    for (;;) continue;
}

/* Stands in for a converter: random vectors at six levels, of which the highest is clipped. */
static void measure(void)
{
    const double full_scale = SENSOR_INPUT_LSB * (1ul << (SENSOR_INPUT_BITS - 1));
    for (int i = 0; i < INPUTS; i++) {
        const int halvings = i / SENSOR_INPUT_VALUES % 6;
        y[i] = (rand() % 2401 - 1200) * (full_scale / 1000) / (1 << halvings);
    }
}

static void transfer(void)
{
    const int clipped = estimate_block(y, x);
    require(clipped >= 0, "the transfer did not finish");
    printf("Sent %d vectors through the core by DMA; %d inputs were clipped.\n", VECTORS, clipped);
}

static int compare(c_model *model, const char *name)
{
    const int mismatches = count_mismatches(model, y, x);
    printf("  %d of %d outputs differ from the %s C model.\n", mismatches, OUTPUTS, name);
    return mismatches;
}

int main(void)
{
    void *const core = (void *)CORE_BASE;
    const size_t image_bytes = new_image_end - new_image;

    measure();
    transfer();
    require(compare(sensor_estimate, "first") == 0, "the core differs from its model");

    require(recalibrate(core, new_image, image_bytes) == SENSOR_OK, "the image was not loaded");
    printf("Loaded a new image of %u bytes.\n", (unsigned)image_bytes);

    measure();
    transfer();
    require(compare(recalibrated_estimate, "new") == 0, "the core differs from the new model");
    require(compare(sensor_estimate, "first") > 0, "the new image changed nothing");
    puts("PASS: the core matches its C model, before and after the new image.");
}
