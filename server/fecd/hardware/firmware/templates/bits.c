/* An AVR would copy constants to its RAM, unless they are marked, and read in their own way. */
#ifdef __AVR_HAVE_LPMX__
#define IN_FLASH __attribute__((__progmem__))
static uint8_t from_flash(const uint8_t *entry) {
    uint8_t byte;
    __asm__("lpm %0, Z" : "=r"(byte) : "z"(entry));
    return byte;
}
#else
#define IN_FLASH
static uint8_t from_flash(const uint8_t *entry) { return *entry; }
#endif

/* Keeps a function's locals off its caller's stack while the caller does other work. */
#ifdef __GNUC__
#define OWN_FRAME __attribute__((__noinline__))
#else
#define OWN_FRAME
#endif

//put constants

//put tables

/* How many of its bits are set. */
static uint8_t ones(uint8_t byte) {
    uint8_t count = 0;
    for (; byte; byte &= (uint8_t)(byte - 1))
        count++;
    return count;
}

static void clear(uint8_t *bytes, uint16_t size) {
    while (size--)
        *bytes++ = 0;
}
//if copies_bits

/* Copies `count` bits, and leaves those around them alone. It may move bits towards the start. */
static void copy_bits(uint8_t *to, uint16_t to_bit, const uint8_t *from, uint16_t from_bit,
                      uint16_t count) {
    uint8_t to_mask = (uint8_t)(0x80 >> to_bit % 8);
    uint8_t from_mask = (uint8_t)(0x80 >> from_bit % 8);
    to += to_bit / 8;
    from += from_bit / 8;
    if (to_mask == 0x80 && from_mask == 0x80) {
        for (; count >= 8; count -= 8)
            *to++ = *from++;
    }
    for (; count; count--) {
        if (*from & from_mask)
            *to |= to_mask;
        else
            *to &= (uint8_t)~to_mask;
        from_mask >>= 1;
        if (!from_mask) {
            from_mask = 0x80;
            from++;
        }
        to_mask >>= 1;
        if (!to_mask) {
            to_mask = 0x80;
            to++;
        }
    }
}
//end
