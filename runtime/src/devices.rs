//! The objects for hardware, and their drivers. The first file opens a translation into Spin, and
//! a file with macros stands before those that use them.

use crate::File;

/// The objects for hardware. A program names them like the others, and the compiler fits them to it.
pub const DEVICES: &[(&str, &[File])] = &[
    ("Analog", files!["objects/analog.pmc"]),
    (
        "I2C",
        files![
            "objects/i2c/object.pmc",
            "objects/wiring.pmc",
            "objects/timing.pmc",
            "objects/i2c/pins.pmc",
            "objects/i2c/twi.pmc"
        ],
    ),
    ("OneWire", files!["objects/one_wire.pmc", "objects/wiring.pmc", "objects/timing.pmc"]),
    ("Pixels", files!["objects/pixels.pmc", "objects/wiring.pmc", "objects/timing.pmc"]),
    (
        "PWM",
        files![
            "objects/pwm/object.pmc",
            "objects/wiring.pmc",
            "objects/timing.pmc",
            "drivers/avr/wave.pmc",
            "objects/pwm/software.pmc",
            "objects/pwm/timer.pmc"
        ],
    ),
    (
        "Serial",
        files![
            "objects/serial/object.pmc",
            "objects/wiring.pmc",
            "objects/timing.pmc",
            "drivers/avr/receiver.pmc",
            "drivers/cogs/line.pmc",
            "objects/serial/avr.pmc",
            "objects/serial/cog.pmc"
        ],
    ),
    ("SPI", files!["objects/spi.pmc", "objects/wiring.pmc", "objects/timing.pmc"]),
    ("Storage", files!["objects/storage.pmc"]),
    ("Time", files!["objects/time.pmc", "objects/timing.pmc"]),
];

/// The libraries that only those objects can name. They hold what all instances share, handlers,
/// and code whose timing must be the same at every level.
pub const DRIVERS: &[(&str, &[File])] = &[
    ("program", files!["drivers/program.pmc"]),
    ("background", files!["drivers/cogs/background.pmc"]),
    ("watcher", files!["drivers/propeller/watcher.pmc"]),
    ("avr_eeprom", files!["drivers/avr/common.pmc", "drivers/avr/eeprom.pmc"]),
    ("avr_one_wire", files!["drivers/avr/common.pmc", "drivers/avr/one_wire.pmc"]),
    ("avr_outputs", files!["drivers/avr/common.pmc", "drivers/avr/outputs.pmc"]),
    ("avr_pixels", files!["drivers/avr/common.pmc", "drivers/avr/pixels.pmc"]),
    ("avr_pwm", files!["drivers/avr/common.pmc", "drivers/avr/wave.pmc", "drivers/avr/pwm.pmc"]),
    (
        "avr_serial_in",
        files!["drivers/avr/common.pmc", "drivers/avr/receiver.pmc", "drivers/avr/serial_in.pmc"],
    ),
    (
        "avr_serial_out",
        files!["drivers/avr/common.pmc", "drivers/avr/receiver.pmc", "drivers/avr/serial_out.pmc"],
    ),
    ("avr_time", files!["drivers/avr/common.pmc", "drivers/avr/time.pmc"]),
    ("cog_one_wire", files!["drivers/cogs/one_wire.pmc"]),
    ("cog_time", files!["drivers/cogs/time.pmc"]),
    (
        "boot_eeprom",
        files![
            "drivers/propeller/eeprom.pmc",
            "objects/timing.pmc",
            "objects/i2c/pins.pmc",
            "drivers/cogs/turns.pmc"
        ],
    ),
    ("propeller_pixels", files!["drivers/propeller/pixels.pmc"]),
    ("propeller_pwm", files!["drivers/propeller/pwm.pmc", "drivers/cogs/turns.pmc"]),
    ("propeller_serial", files!["drivers/propeller/serial.pmc", "drivers/cogs/line.pmc"]),
    ("plain_memory", files!["drivers/interpreter/memory.pmc"]),
    ("task_pixels", files!["drivers/interpreter/pixels.pmc"]),
    ("task_pwm", files!["drivers/interpreter/pwm.pmc", "drivers/cogs/turns.pmc"]),
    ("task_serial", files!["drivers/interpreter/serial.pmc", "drivers/cogs/line.pmc"]),
];
