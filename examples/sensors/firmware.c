/* Three sensors on one ATmega328P, with the addresses 1 to 3. Each sends its reading as text, about
 * twice a second. A message of one byte to a sensor sets its reading. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <stdio.h>

#include "fec.h"

#define BAUD 9600
#include <util/setbaud.h>

#define SENSORS 3
#define TICKS_BETWEEN_MESSAGES (F_CPU / 1024 / 6)

/* Bytes wait here while fec_receive is busy. The two indexes wrap by themselves. */
static volatile uint8_t waiting[256];
static volatile uint8_t written;
static uint8_t taken;

static fec_sender senders[SENSORS];
static fec_receiver receiver;
static uint8_t degrees[SENSORS] = {21, 18, 4};

ISR(USART_RX_vect) {
    waiting[written++] = UDR0;
}

static void start_hardware(void) {
    UBRR0 = UBRR_VALUE;
    UCSR0A = USE_2X << U2X0;
    UCSR0B = 1 << RXEN0 | 1 << TXEN0 | 1 << RXCIE0;
    TCCR1B = 1 << CS12 | 1 << CS10; /* a tick each 1024 cycles */
    sei();
}

static void send_reading(uint8_t sensor) {
    char text[8];
    uint8_t wire[FEC_MAX_WIRE_BYTES];
    int size = snprintf(text, sizeof text, "%u C", degrees[sensor]);
    size_t length = fec_send(&senders[sensor], (const uint8_t *)text, size, wire);
    for (size_t i = 0; i < length; i++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = wire[i];
    }
}

static void take_orders(void) {
    fec_message message;
    while (taken != written) {
        if (!fec_receive(&receiver, waiting[taken++], &message))
            continue;
        if (message.address >= 1 && message.address <= SENSORS && message.size == 1)
            degrees[message.address - 1] = message.payload[0];
    }
}

int main(void) {
    start_hardware();
    fec_receiver_init(&receiver);
    for (uint8_t sensor = 0; sensor < SENSORS; sensor++)
        fec_sender_init(&senders[sensor], sensor + 1);

    for (uint8_t sensor = 0;; sensor = (sensor + 1) % SENSORS) {
        while (TCNT1 < TICKS_BETWEEN_MESSAGES)
            take_orders();
        TCNT1 = 0;
        send_reading(sensor);
    }
}
