#ifndef FEC_H
#define FEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

//put sizes

/* Words. Bit 0 is the high bit of byte 0. Spare low bits are written as zeros, and are not read.
 * The two arrays of a call must not overlap. */

/* Writes the codeword of a message. */
void fec_encode(const uint8_t message[FEC_MESSAGE_BYTES], uint8_t codeword[FEC_CODEWORD_BYTES]);

/* Writes the message of a received word, and returns how many bits it corrected. If that is
 * negative, the word is beyond repair, and `message` holds nothing of use. */
int fec_decode(const uint8_t received[FEC_CODEWORD_BYTES], uint8_t message[FEC_MESSAGE_BYTES]);
//if messages

/* Messages on a serial line, as `fecd serial` sends and receives them. */

/* The sending end. It numbers its messages, so that the far end can count those that it missed. */
typedef struct {
    uint16_t number;
    uint8_t address;
} fec_sender;

/* A message that passed its CRC. `payload` lasts until the next call of fec_receive. */
typedef struct {
    const uint8_t *payload;
    uint8_t size;
    uint8_t address;
    uint16_t number;
    uint16_t bits_corrected;
} fec_message;

/* What a receiver has seen. */
typedef struct {
    uint32_t delivered;
    uint32_t uncorrectable;  /* messages that were cut short, or beyond repair */
    uint32_t too_long;       /* messages with more than FEC_MAX_PAYLOAD bytes */
    uint32_t bits_corrected; /* in those that were delivered */
} fec_counts;

/* The receiving end. Read `counts` at any time, and leave the rest alone. */
typedef struct {
    fec_counts counts;
    uint8_t recent[7];       /* the last bytes of the line, which may be a marker and a head */
    uint8_t size;            /* of the payload; between messages, the echoes that are due */
    uint16_t words_left;     /* 0 between messages */
    uint16_t bit;            /* the next of the arriving word; between messages, the echoes' bytes */
    //if interleaved
    uint16_t word;           /* which word of its group that is */
    //end
    //if shortened
    uint16_t word_bits;      /* once shortened for this message */
    //end
    uint16_t content_bits;   /* decoded so far */
    uint16_t bits_corrected; /* so far */
    uint8_t buffer[FEC_BUFFER_BYTES];
} fec_receiver;

/* Readies a sender. The address is the device's, whichever way a message goes. */
void fec_sender_init(fec_sender *sender, uint8_t address);

/* Writes a message's bytes to `wire`, which must not overlap the payload. Returns how many they
 * are, or 0 if the payload is longer than FEC_MAX_PAYLOAD. */
size_t fec_send(fec_sender *sender, const uint8_t *payload, size_t size,
                uint8_t wire[FEC_MAX_WIRE_BYTES]);

/* Readies a receiver, and clears its counts. */
void fec_receiver_init(fec_receiver *receiver);

/* Takes the next byte of the line. If that ends a message, for any address, it fills `message` and
 * returns true. Some bytes take long, so call it from the main loop, and not from an interrupt. */
bool fec_receive(fec_receiver *receiver, uint8_t byte, fec_message *message);

/* For a line that gives back what is sent, as two-wire RS-485 does. Has the receiver pass over one
 * message, uncounted, if it starts in the next `size` bytes. Give fec_receive the bytes that are
 * waiting, then call this with what fec_send returned, and then write. */
void fec_ignore_echo(fec_receiver *receiver, size_t size);
//end

#ifdef __cplusplus
}
#endif

#endif
