#include "rehab_bridge.h"

#include <string.h>

enum { VERSION = 1, FORMAT_FLOAT32 = 0, FORMAT_INT16 = 1, HEADER_BYTES = 11 };

/* Fails to compile where a float is not four bytes. */
typedef char float_is_32_bits[sizeof(float) == sizeof(uint32_t) ? 1 : -1];

/* Byte by byte, so that neither the processor's byte order nor the buffer's alignment matters. */
static uint8_t *put(uint8_t *at, uint32_t value, size_t bytes)
{
    for (; bytes > 0; bytes--, value >>= 8) {
        *at++ = (uint8_t)value;
    }
    return at;
}

/* Writes the header and returns where the values go, or NULL if they do not fit. */
static uint8_t *begin(uint8_t *frame, size_t capacity, uint32_t counter, uint8_t format, size_t channels, size_t samples)
{
    size_t value_bytes = format == FORMAT_FLOAT32 ? 4 : 2;
    uint8_t sum = 0;
    if (channels < 1 || channels > REHAB_BRIDGE_MAX_CHANNELS || samples < 1 || samples > REHAB_BRIDGE_MAX_SAMPLES ||
        channels * samples * value_bytes > REHAB_BRIDGE_MAX_PAYLOAD_BYTES ||
        capacity < REHAB_BRIDGE_FRAME_BYTES(channels, samples, value_bytes)) {
        return NULL;
    }
    frame[0] = 0xA5;
    frame[1] = 0x5A;
    frame[2] = VERSION;
    frame[3] = format;
    frame[4] = (uint8_t)channels;
    frame[5] = (uint8_t)samples;
    put(frame + 6, counter, 4);
    for (size_t at = 2; at < HEADER_BYTES - 1; at++) {
        sum = (uint8_t)(sum + frame[at]);
    }
    return put(frame + HEADER_BYTES - 1, 0xFFu - sum, 1);
}

static size_t finish(uint8_t *frame, uint8_t *end)
{
    uint16_t crc = 0xFFFF;
    for (const uint8_t *at = frame + 2; at < end; at++) {
        crc ^= (uint16_t)((unsigned)*at << 8);
        for (int bit = 0; bit < 8; bit++) {
            crc = (uint16_t)((unsigned)crc << 1 ^ (crc & 0x8000u ? 0x1021u : 0u));
        }
    }
    return (size_t)(put(end, crc, 2) - frame);
}

size_t rehab_bridge_float32(uint8_t *frame, size_t capacity, uint32_t counter,
                            const float *values, size_t channels, size_t samples)
{
    uint8_t *at = begin(frame, capacity, counter, FORMAT_FLOAT32, channels, samples);
    if (at == NULL) {
        return 0;
    }
    for (size_t value = 0; value < channels * samples; value++) {
        uint32_t bits;
        memcpy(&bits, &values[value], sizeof bits);
        at = put(at, bits, 4);
    }
    return finish(frame, at);
}

size_t rehab_bridge_int16(uint8_t *frame, size_t capacity, uint32_t counter,
                          const int16_t *values, size_t channels, size_t samples)
{
    uint8_t *at = begin(frame, capacity, counter, FORMAT_INT16, channels, samples);
    if (at == NULL) {
        return 0;
    }
    for (size_t value = 0; value < channels * samples; value++) {
        at = put(at, (uint16_t)values[value], 2);
    }
    return finish(frame, at);
}

size_t rehab_bridge_mpu6050(uint8_t *frame, size_t capacity, uint32_t counter, const uint8_t *registers)
{
    uint8_t *at = begin(frame, capacity, counter, FORMAT_INT16, 6, 1);
    if (at == NULL) {
        return 0;
    }
    for (size_t axis = 0; axis < 6; axis++) {
        /* The sensor sends the high byte first, and the temperature between acceleration and angular rate. */
        const uint8_t *word = registers + 2 * (axis < 3 ? axis : axis + 1);
        *at++ = word[1];
        *at++ = word[0];
    }
    return finish(frame, at);
}
