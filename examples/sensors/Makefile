# Needs fecd, and Debian's gcc-avr, avr-libc, libsimavr-dev and libelf-dev.
CODE ?= golay-24-12

all: firmware.elf simulator

fec.c:
	fecd codes export '$(CODE)' --format c --name fec -o fec.c --force

firmware.elf: firmware.c fec.c
	avr-gcc -mmcu=atmega328p -DF_CPU=16000000UL -Os -Wall -ffunction-sections -fdata-sections -Wl,--gc-sections $^ -o $@

simulator: simulator.c
	$(CC) -O2 -Wall $< -lsimavr -o $@

clean:
	rm -f fec.c fec.h firmware.elf simulator

.PHONY: all clean
