/* serial MCU CLOCK_HZ FLASH BOOT_START
 *
 * Runs an ATmega with a boot loader on libsimavr, no faster than a real one, with its UART on
 * standard input, which must also take output. FLASH holds all of flash. The first byte that
 * arrives stands for the reset, and a hang-up ends the run. */

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

enum { LINE = 0, MCUSR = 0x54, EXTRF = 2, SLICES_IN_A_SECOND = 1000, BYTES_IN_A_SLICE = 4 };

static uint8_t flash[1 << 18];

static void on_byte_sent(avr_irq_t *irq, uint32_t byte, void *unused) {
    if (write(LINE, &(uint8_t){byte}, 1) != 1) exit(0);
}

static int has_input(int milliseconds) {
    return poll(&(struct pollfd){LINE, POLLIN}, 1, milliseconds) == 1;
}

int main(int argc, char **argv) {
    avr_t *avr = argc == 5 ? avr_make_mcu_by_name(argv[1]) : NULL;
    FILE *file = avr ? fopen(argv[3], "rb") : NULL;
    if (!file) return 1;
    avr_init(avr);
    avr->frequency = atol(argv[2]);
    avr_loadcode(avr, flash, fread(flash, 1, sizeof flash, file), 0);
    avr->pc = avr->reset_pc = atol(argv[4]);
    avr->data[MCUSR] = EXTRF;

    uint32_t no_echo_and_no_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_and_no_sleep);
    avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_byte_sent, NULL);

    has_input(-1);
    for (;;) {
        avr_cycle_count_t end = avr->cycle + avr->frequency / SLICES_IN_A_SECOND;
        while (avr->cycle < end) {
            uint8_t causes = avr->data[MCUSR];
            int state = avr_run(avr);
            /* A chip keeps these through a watchdog's reset, and simavr does not. */
            if (avr->pc == avr->reset_pc) avr->data[MCUSR] |= causes;
            if (state == cpu_Done || state == cpu_Crashed) return state == cpu_Crashed;
        }
        if (!has_input(1000 / SLICES_IN_A_SECOND)) continue;
        uint8_t bytes[BYTES_IN_A_SLICE];
        ssize_t count = read(LINE, bytes, sizeof bytes);
        if (count <= 0) return 0;
        for (int i = 0; i < count; i++) avr_raise_irq(uart + UART_IRQ_INPUT, bytes[i]);
    }
}
