/* Runs the self-test on an ATmega, and writes its result to the serial port. A simulator ends at the last line. */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

int ts_self_test(void);

static void send(const char *text) {
    for (; *text; text++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *text;
    }
}

int main(void) {
    UCSR0B = _BV(TXEN0);
    send(ts_self_test() ? "failed\n" : "passed\n");
    cli();
    sleep_mode();
}
