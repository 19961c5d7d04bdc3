/* Runs the core, checks it, and gives it a new calibration. */
#ifndef ESTIMATOR_H
#define ESTIMATOR_H

#include "sensor.h"
#include "sensor_driver.h"

enum { VECTORS = 100 }; /* in one transfer */

/* A bundle's C model, such as sensor_estimate. */
typedef void c_model(const int32_t *y, int32_t *x);

int estimate_block(const double *y, double *x);
int count_mismatches(c_model *model, const double *y, const double *x);
sensor_result recalibrate(void *base, const uint8_t *image, size_t bytes);

#endif
