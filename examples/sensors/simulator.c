/* Runs firmware on a simulated ATmega328P in real time, with its UART on a serial port.
 * Usage: simulator FIRMWARE PORT SECONDS */
#include <fcntl.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define CYCLES_IN_A_MILLISECOND 16000

static int port;

static void send_byte(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    if (write(port, &byte, 1) != 1) {
        perror("the port");
        exit(1);
    }
}

static void wait_a_millisecond(struct timespec *due) {
    due->tv_nsec += 1000000;
    due->tv_sec += due->tv_nsec / 1000000000;
    due->tv_nsec %= 1000000000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, due, NULL);
}

int main(int count, char **arguments) {
    static elf_firmware_t firmware;
    if (count != 4 || elf_read_firmware(arguments[1], &firmware)) {
        fputs("usage: simulator FIRMWARE PORT SECONDS\n", stderr);
        return 2;
    }
    port = open(arguments[2], O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port < 0) {
        perror(arguments[2]);
        return 1;
    }

    avr_t *chip = avr_make_mcu_by_name("atmega328p");
    firmware.frequency = 1000 * CYCLES_IN_A_MILLISECOND;
    avr_init(chip);
    avr_load_firmware(chip, &firmware);
    uint32_t no_extras =
        0; /* by default, simavr prints what is sent, and sleeps while it is polled */
    avr_ioctl(chip, AVR_IOCTL_UART_SET_FLAGS('0'), &no_extras);
    avr_irq_t *uart = avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, send_byte, NULL);

    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    for (uint64_t elapsed = 1; elapsed <= 1000 * strtoull(arguments[3], NULL, 10); elapsed++) {
        while (chip->cycle < elapsed * CYCLES_IN_A_MILLISECOND) {
            if (avr_run(chip) == cpu_Crashed)
                return 1;
        }
        uint8_t byte;
        if (read(port, &byte, 1) == 1)
            avr_raise_irq(uart + UART_IRQ_INPUT, byte);
        wait_a_millisecond(&due);
    }
    return 0;
}
