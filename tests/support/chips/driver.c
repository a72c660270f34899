/* Calls the generated C as its input orders, and writes the answers. The same program runs on the
 * host and on both simulated chips. */
#include "fec.h"

#ifdef __AVR__
#include <avr/io.h>
/* avr_runner.c watches these three registers. */
static uint8_t get(void) {
    return GPIOR1;
}
static void put(uint8_t byte) {
    GPIOR2 = byte;
}
#define MARK(what) (GPIOR0 = (what))
#else
#include <stdio.h>
static FILE *input;
static FILE *output;
static uint8_t get(void) {
    return (uint8_t)getc(input);
}
static void put(uint8_t byte) {
    putc(byte, output);
}
#define MARK(what) ((void)0)
#endif

enum {
    CALL_ENDS,
    CALL_STARTS,
    ALL_DONE
};

static uint8_t message[FEC_MESSAGE_BYTES];
static uint8_t codeword[FEC_CODEWORD_BYTES];
static uint8_t payload[256];
static uint8_t wire[FEC_MAX_WIRE_BYTES];
static fec_sender sender;
static fec_receiver receiver;

static void get_bytes(uint8_t *bytes, size_t size) {
    while (size--)
        *bytes++ = get();
}

static void put_bytes(const uint8_t *bytes, size_t size) {
    while (size--)
        put(*bytes++);
}

static void put_number(uint32_t number) {
    for (int shift = 24; shift >= 0; shift -= 8)
        put((uint8_t)(number >> shift));
}

static void encode(void) {
    get_bytes(message, sizeof message);
    fec_encode(message, codeword);
    put_bytes(codeword, sizeof codeword);
}

static void decode(void) {
    get_bytes(codeword, sizeof codeword);
    put_number((uint32_t)fec_decode(codeword, message));
    put_bytes(message, sizeof message);
}

static void send(void) {
    uint8_t size = get();
    get_bytes(payload, size);
    MARK(CALL_STARTS);
    size_t length = fec_send(&sender, payload, size, wire);
    MARK(CALL_ENDS);
    put_number((uint32_t)length);
    put_bytes(wire, length);
}

static void receive(void) {
    static fec_message found;
    uint8_t byte = get();
    MARK(CALL_STARTS);
    bool arrived = fec_receive(&receiver, byte, &found);
    MARK(CALL_ENDS);
    if (arrived) {
        put(found.address);
        put(found.size);
        put_number(found.bits_corrected);
        put_bytes(found.payload, found.size);
    }
}

static void start_sender(void) {
    fec_sender_init(&sender, get());
    sender.number = (uint16_t)((uint16_t)get() << 8);
    sender.number |= get();
}

static void tell_facts(void) {
    put_number(receiver.counts.delivered);
    put_number(receiver.counts.uncorrectable);
    put_number(receiver.counts.too_long);
    put_number(receiver.counts.bits_corrected);
    put_number(sizeof sender + sizeof receiver + sizeof(fec_message) - sizeof receiver.buffer);
}

int main(void) {
#ifndef __AVR__
    input = fopen("input", "rb");
    output = fopen("output", "wb");
#endif
    fec_receiver_init(&receiver);
    for (uint8_t order = get(); order != 'Q'; order = get()) {
        switch (order) {
        case 'E':
            encode();
            break;
        case 'D':
            decode();
            break;
        case 'I':
            start_sender();
            break;
        case 'S':
            send();
            break;
        case 'O':
            fec_ignore_echo(&receiver, get());
            break;
        case 'R':
            receive();
            break;
        default:
            tell_facts();
        }
    }
    MARK(ALL_DONE);
#ifndef __AVR__
    fclose(output);
#endif
    return 0;
}

#ifdef __arm__
extern void _start(void);
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20100000, _start};
#endif
