/* harness MCU CLOCK_HZ RAM_START LIMIT WIRED
 *
 * Runs a program on libsimavr. In the current folder it reads `flash`, `input` and `start` (the
 * data space at reset), and writes `console`, `data`, `eeprom` and `summary`.
 *
 * If WIRED is 1, SPI's output is joined to its input, PB1 to PB4, PD3 to PC2 and PD6 to PC3, and
 * simavr's own EEPROM is on the TWI bus at address 0x50. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_eeprom.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_spi.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

#include <simavr/parts/i2c_eeprom.h>

enum { REGISTERS = 32, CYCLES_BETWEEN_KEYS = 100000 };

static uint8_t buffer[1 << 16];

static FILE *open_file(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (!file) {
        perror(name);
        exit(1);
    }
    return file;
}

static size_t read_into_buffer(const char *name) {
    return fread(buffer, 1, sizeof buffer, open_file(name, "rb"));
}

static void write_file(const char *name, const uint8_t *bytes, size_t size) {
    fwrite(bytes, 1, size, open_file(name, "wb"));
}

static void on_byte_sent(avr_irq_t *irq, uint32_t byte, void *console) {
    fputc(byte, console);
}

/* By default simavr sleeps in real time. */
static void skip_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static avr_irq_t *uart_line(avr_t *avr, int line) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line);
}

static avr_cycle_count_t type_key(avr_t *avr, avr_cycle_count_t now, void *input) {
    int key = fgetc(input);
    if (key == EOF) return 0;
    avr_raise_irq(uart_line(avr, UART_IRQ_INPUT), key);
    return now + CYCLES_BETWEEN_KEYS;
}

static void connect_console(avr_t *avr) {
    FILE *console = open_file("console", "wb");
    if (!uart_line(avr, UART_IRQ_OUTPUT)) return;
    uint32_t no_echo_and_no_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_and_no_sleep);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUTPUT), on_byte_sent, console);
    avr_cycle_timer_register(avr, CYCLES_BETWEEN_KEYS, type_key, open_file("input", "rb"));
}

/* The upper bits of a level tell that the chip drives it. */
static void pass_level(avr_irq_t *irq, uint32_t level, void *other_pin) {
    avr_raise_irq(other_pin, level & 1);
}

static void connect_parts(avr_t *avr) {
    avr_irq_t *port = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 0);
    avr_irq_register_notify(port + 1, pass_level, port + 4);
    avr_irq_t *port_c = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('C'), 0);
    avr_irq_t *port_d = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 0);
    avr_irq_register_notify(port_d + 3, pass_level, port_c + 2);
    avr_irq_register_notify(port_d + 6, pass_level, port_c + 3);

    avr_irq_t *spi = avr_io_getirq(avr, AVR_IOCTL_SPI_GETIRQ(0), 0);
    avr_connect_irq(spi + SPI_IRQ_OUTPUT, spi + SPI_IRQ_INPUT);

    static i2c_eeprom_t eeprom;
    i2c_eeprom_init(avr, &eeprom, 0xA0, 1, NULL, sizeof eeprom.ee);
    i2c_eeprom_attach(avr, &eeprom, AVR_IOCTL_TWI_GETIRQ(0));
}

static const char *run(avr_t *avr, uint64_t limit) {
    while (avr->cycle < limit) {
        avr_flashaddr_t before = avr->pc;
        uint8_t stack = avr->data[R_SPL];
        int state = avr_run(avr);
        if (state == cpu_Crashed) return "crashed";
        /* In a recursion a ret may return to itself, which is no halt. */
        int is_stuck = avr->pc == before && avr->data[R_SPL] == stack;
        if (state == cpu_Done || (is_stuck && !avr->sreg[S_I])) return "halted";
    }
    return "limit";
}

int main(int argc, char **argv) {
    avr_t *avr = argc == 6 ? avr_make_mcu_by_name(argv[1]) : NULL;
    if (!avr) return 1;
    avr_init(avr);
    avr->frequency = atol(argv[2]);
    avr->sleep = skip_sleep;
    avr_loadcode(avr, buffer, read_into_buffer("flash"), 0);

    size_t ram_start = atol(argv[3]), ram_end = read_into_buffer("start");
    memcpy(avr->data, buffer, REGISTERS);
    memcpy(avr->data + ram_start, buffer + ram_start, ram_end - ram_start);
    connect_console(avr);
    if (atoi(argv[5])) connect_parts(avr);

    const char *status = run(avr, strtoull(argv[4], NULL, 10));

    avr_eeprom_desc_t eeprom = {.ee = buffer, .offset = 0, .size = avr->e2end + 1};
    avr_ioctl(avr, AVR_IOCTL_EEPROM_GET, &eeprom);
    write_file("eeprom", buffer, eeprom.size);
    write_file("data", avr->data, ram_end);
    fprintf(open_file("summary", "w"), "%s %" PRIu64, status, (uint64_t)avr->cycle);
    return 0;
}
