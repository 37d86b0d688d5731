//! What a program can ask of its machine, and the features that a target needs for each.

use crate::{Action, Effects, MemoryUse};

named_enum! {
    /// Something that not every target has.
    Feature {
        /// `dira`, `outa` and `ina`.
        Pins = "pins",
        /// `cnt` and waiting for it.
        Clock = "the clock counter",
        /// A serial console.
        Console = "a console",
        /// Analog input.
        Analog = "analog input",
        /// Tasks and locks.
        Tasks = "tasks",
        /// Counters, video, the clock mode and hub memory by number.
        PropellerHardware = "the Propeller's own hardware",
        /// A PASM program in a cog of its own.
        CogProgram = "Propeller assembler",
        /// PASM that is called, and shares the operand stack with its caller.
        CogRoutine = "assembler functions",
        /// An object that only the Spin compiler can read.
        SpinObject = "Spin objects",
        /// AVR assembler among the statements.
        AvrAssembly = "AVR assembler",
        /// Registers, I/O, flash and EEPROM by their addresses.
        ChipAddresses = "the AVR's own addresses",
        /// Interrupt handlers.
        Interrupts = "interrupts",
    }
}

named_enum! {
    /// A special register, under the name that the Propeller gives it. Each task has its own
    /// `dira` and `outa`; a pin is an output if any task says so.
    Register {
        /// The value that the cog was started with. Read-only.
        Par = "par",
        /// The clock cycles since reset. Read-only.
        Cnt = "cnt",
        /// The levels of the pins. Read-only.
        Ina = "ina",
        /// The levels that the outputs drive.
        Outa = "outa",
        /// Which pins are outputs.
        Dira = "dira",
        /// Counter A's control.
        Ctra = "ctra",
        /// Counter B's control.
        Ctrb = "ctrb",
        /// Counter A's step.
        Frqa = "frqa",
        /// Counter B's step.
        Frqb = "frqb",
        /// Counter A's phase.
        Phsa = "phsa",
        /// Counter B's phase.
        Phsb = "phsb",
        /// The video configuration.
        Vcfg = "vcfg",
        /// The video scale.
        Vscl = "vscl",
    }
}

impl Register {
    /// What a target needs to have this register.
    pub fn feature(self) -> Feature {
        match self {
            Register::Cnt => Feature::Clock,
            Register::Ina | Register::Outa | Register::Dira => Feature::Pins,
            _ => Feature::PropellerHardware,
        }
    }

    /// Whether a program may store to it.
    pub fn is_writable(self) -> bool {
        !matches!(self, Register::Par | Register::Cnt | Register::Ina)
    }
}

/// Each row is: what it does, the case, its word in IR text, its parameters, whether it gives a
/// value, its [`MemoryUse`], its [`Action`], and the feature that it needs.
macro_rules! builtins {
    ($(
        $(#[doc = $doc:literal])*
        $case:ident = $word:literal($($parameter:ident),*), $value:literal, $memory:ident, $action:ident, [$($feature:ident)?];
    )*) => {
        named_enum! {
            /// An operation that is written like a call and carried out by the target.
            Builtin { $(
                #[doc = concat!("`(", $word, $(" ", stringify!($parameter),)* ")`:")]
                $(#[doc = $doc])*
                $case = $word,
            )* }
        }

        impl Builtin {
            /// How many arguments it takes.
            pub fn arity(self) -> usize {
                self.parameters().len()
            }

            /// What its arguments are called.
            pub fn parameters(self) -> &'static [&'static str] {
                match self { $(Builtin::$case => &[$(stringify!($parameter)),*],)* }
            }

            /// What it does, in Markdown.
            pub fn meaning(self) -> &'static str {
                match self { $(Builtin::$case => concat!($($doc),*).trim_start(),)* }
            }

            /// Whether it gives a value.
            pub fn has_value(self) -> bool {
                match self { $(Builtin::$case => $value,)* }
            }

            /// What else it does.
            pub fn effects(self) -> Effects {
                match self { $(Builtin::$case => Effects::new(MemoryUse::$memory, Action::$action),)* }
            }

            /// What a target needs to carry it out.
            pub fn feature(self) -> Option<Feature> {
                match self { $(Builtin::$case => [$(Feature::$feature)?].first().copied(),)* }
            }
        }
    };
}

builtins! {
    /// Stores the value in `count` bytes; in none if `count` is not positive.
    FillBytes = "fill_bytes"(address, value, count), false, Writes, None, [];
    /// Stores the value in `count` words. The low address bit is ignored.
    FillWords = "fill_words"(address, value, count), false, Writes, None, [];
    /// Stores the value in `count` longs. The two low address bits are ignored.
    FillLongs = "fill_longs"(address, value, count), false, Writes, None, [];
    /// Copies `count` bytes, which may overlap.
    MoveBytes = "move_bytes"(to, from, count), false, Writes, None, [];
    /// Copies `count` words, which may overlap. The low address bits are ignored.
    MoveWords = "move_words"(to, from, count), false, Writes, None, [];
    /// Copies `count` longs, which may overlap. The two low address bits are ignored.
    MoveLongs = "move_longs"(to, from, count), false, Writes, None, [];
    /// The count of bytes before the first 0.
    TextLength = "text_length"(text), true, Reads, None, [];
    /// -1 if the two texts are the same, else 0.
    TextEqual = "text_equal"(first, second), true, Reads, None, [];

    /// The clock cycles in a second.
    ClockRate = "clock_rate"(), true, None, None, [];
    /// Spin's `waitcnt`. On a Propeller a count just past takes a full turn of `cnt`;
    /// elsewhere this is `wait_until`.
    WaitCount = "wait_count"(count), false, None, Acts, [Clock];
    /// Waits until `cnt - count` is not negative.
    WaitUntil = "wait_until"(count), false, None, Acts, [Clock];
    /// Waits until `ina & mask` is `state`.
    WaitPinsEqual = "wait_pins_equal"(state, mask), false, None, Acts, [Pins];
    /// Waits until `ina & mask` is not `state`.
    WaitPinsDiffer = "wait_pins_differ"(state, mask), false, None, Acts, [Pins];

    /// Sets the console's rate. Without it the console has the target's rate.
    ConsoleStart = "console_start"(baud), false, None, Acts, [Console];
    /// Sends a byte. It is sent whole, also if the program ends meanwhile.
    ConsoleWrite = "console_write"(byte), false, None, Acts, [Console];
    /// Waits for a byte and gives it.
    ConsoleRead = "console_read"(), true, None, Acts, [Console];
    /// How many received bytes wait to be read.
    ConsoleWaiting = "console_waiting"(), true, None, Acts, [Console];
    /// Makes the converter ready.
    AnalogStart = "analog_start"(), false, None, Acts, [Analog];
    /// The level of channel 0 to 7, scaled to 16 bits.
    AnalogRead = "analog_read"(channel), true, None, Acts, [Analog];

    /// The number of the running task, from 0 to 7. The program starts as task 0.
    TaskId = "task_id"(), true, None, None, [];
    /// Stops a task and releases its pins.
    TaskStop = "task_stop"(number), false, None, Acts, [];
    /// The lowest free lock of eight, or -1.
    LockNew = "lock_new"(), true, None, Acts, [Tasks];
    /// Frees a lock.
    LockReturn = "lock_return"(lock), false, None, Acts, [Tasks];
    /// Sets a lock, and gives -1 if it was set before, else 0.
    LockSet = "lock_set"(lock), true, None, Acts, [Tasks];
    /// Clears a lock, and gives -1 if it was set before, else 0.
    LockClear = "lock_clear"(lock), true, None, Acts, [Tasks];

    /// The Propeller's version.
    ChipVersion = "chip_version"(), true, None, Acts, [PropellerHardware];
    /// The Propeller's clock mode.
    ClockMode = "clock_mode"(), true, None, Acts, [PropellerHardware];
    /// Spin's `clkset`.
    SetClock = "set_clock"(mode, rate), false, None, Acts, [PropellerHardware];
    /// Resets the Propeller.
    Reboot = "reboot"(), false, None, Ends, [PropellerHardware];
    /// Spin's `waitvid`.
    WaitVideo = "wait_video"(colors, pixels), false, None, Acts, [PropellerHardware];

    /// Starts the PASM at a hub address in the lowest free cog, and gives that cog's
    /// number, or -1 if all eight run.
    NewCog = "new_cog"(code, par), true, HandsOver, Acts, [CogProgram];
    /// Starts the PASM at a hub address in the cog with this number, modulo 8.
    RestartCog = "restart_cog"(number, code, par), false, HandsOver, Acts, [CogProgram];

    /// Pushes onto the operand stack, which cog routines work on.
    OperandPush = "operand_push"(value), false, None, Acts, [CogRoutine];
    /// Takes the top value off the operand stack.
    OperandPop = "operand_pop"(), true, None, Acts, [CogRoutine];
    /// Moves the operand stack's pointer back up by one.
    OperandUnpop = "operand_unpop"(), false, None, Acts, [CogRoutine];

    /// Stores a code from 1 to 255 in the byte `fault_code`, and stops every task.
    Fault = "fault"(code), false, None, Ends, [];
    /// Stops every task.
    Halt = "halt"(), false, None, Ends, [];
    /// How many more bytes the stack of the first task can take. On an AVR and in the interpreter this leaves out
    /// the most that one round of any recursion takes, so a check for a negative room before each
    /// recursive call is enough.
    StackRoom = "stack_room"(), true, None, Acts, [];
    /// Allows interrupts if the constant `on` is not 0, and forbids them otherwise.
    AllowInterrupts = "allow_interrupts"(on), false, None, Acts, [Interrupts];
    /// Stores the stack pointer in the word at `save`, and goes on with
    /// the task that left `stack` there; or, if `entry` is not 0, starts that task on `stack`.
    SwitchTask = "switch_task"(save, stack, entry), false, Writes, Acts, [ChipAddresses];
}
