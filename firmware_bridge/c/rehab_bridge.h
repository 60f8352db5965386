/* Encoder of the bridge frame, version 1 (docs/devices.md). C99, with no allocation and no library calls but memcpy.
 *
 * Each function writes one frame and returns its length, or returns 0 and writes nothing if the samples do not fit a
 * frame or the buffer. `counter` numbers the frame's first sample. Raise it for every sample taken, sent or not:
 * that is how the receiver knows what was lost. `values` holds one sample's channels, then the next sample's.
 */
#ifndef REHAB_BRIDGE_H
#define REHAB_BRIDGE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define REHAB_BRIDGE_MAX_CHANNELS 64
#define REHAB_BRIDGE_MAX_SAMPLES 32
#define REHAB_BRIDGE_MAX_PAYLOAD_BYTES 1024
#define REHAB_BRIDGE_FRAME_BYTES(channels, samples, value_bytes) (13 + (channels) * (samples) * (value_bytes))
#define REHAB_BRIDGE_MPU6050_FRAME_BYTES REHAB_BRIDGE_FRAME_BYTES(6, 1, 2)

size_t rehab_bridge_float32(uint8_t *frame, size_t capacity, uint32_t counter,
                            const float *values, size_t channels, size_t samples);

size_t rehab_bridge_int16(uint8_t *frame, size_t capacity, uint32_t counter,
                          const int16_t *values, size_t channels, size_t samples);

/* `registers` is a 14-byte read from an MPU6050's ACCEL_XOUT_H (0x3B). Sends ax, ay, az, gx, gy, gz as counts. */
size_t rehab_bridge_mpu6050(uint8_t *frame, size_t capacity, uint32_t counter, const uint8_t *registers);

#ifdef __cplusplus
}
#endif

#endif
