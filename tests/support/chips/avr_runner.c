/* Runs driver.c on a simulated ATmega328P, from the file `input` to the file `output`. It prints
 * the cycles of the marked calls, those of the longest, and the most stack that one took. */
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <simavr/sim_io.h>
#include <stdio.h>

enum {
    GPIOR0 = 0x3E,
    GPIOR1 = 0x4A,
    GPIOR2 = 0x4B
};
enum {
    CALL_ENDS,
    CALL_STARTS,
    ALL_DONE
};
enum {
    WRITE_SPH = 0xBE0E,
    WRITE_SPL = 0xBE0D,
    ANY_REGISTER = 0x01F0
}; /* as `out` instructions */

static int mark;
static unsigned long long started_at, total, longest;
static int stack_at_start, most_stack;

static int stack_pointer(const avr_t *avr) {
    return avr->data[R_SPH] << 8 | avr->data[R_SPL];
}

static uint8_t on_read(avr_t *avr, avr_io_addr_t address, void *file) {
    return getc(file);
}

static void on_write(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *file) {
    putc(byte, file);
}

static void on_mark(avr_t *avr, avr_io_addr_t address, uint8_t value, void *unused) {
    mark = value;
    if (mark == CALL_STARTS) {
        started_at = avr->cycle;
        stack_at_start = stack_pointer(avr);
    } else if (mark == CALL_ENDS) {
        total += avr->cycle - started_at;
        if (avr->cycle - started_at > longest)
            longest = avr->cycle - started_at;
    }
}

int main(int count, char **arguments) {
    static elf_firmware_t firmware;
    if (count != 2 || elf_read_firmware(arguments[1], &firmware))
        return 2;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    FILE *output = fopen("output", "wb");
    avr_register_io_read(avr, GPIOR1, on_read, fopen("input", "rb"));
    avr_register_io_write(avr, GPIOR2, on_write, output);
    avr_register_io_write(avr, GPIOR0, on_mark, NULL);

    int is_half_written = 0; /* the stack pointer, whose bytes change one at a time */
    while (mark != ALL_DONE) {
        int instruction = (avr->flash[avr->pc + 1] << 8 | avr->flash[avr->pc]) & ~ANY_REGISTER;
        if (instruction == WRITE_SPH || instruction == WRITE_SPL)
            is_half_written = instruction == WRITE_SPH;
        if (avr_run(avr) != cpu_Running)
            return 1;
        int stack = stack_at_start - stack_pointer(avr);
        if (mark == CALL_STARTS && !is_half_written && stack > most_stack)
            most_stack = stack;
    }
    fclose(output);
    printf("%llu %llu %d\n", total, longest, most_stack);
    return 0;
}
