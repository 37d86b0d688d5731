//! Pins, the clock, the console, cogs and locks.

use retrocc_flow::{self as flow, Operand};
use retrocc_ir::{Builtin, Register};
use retrocc_propeller_isa::HUB_RAM_BYTES;
use retrocc_propeller_isa::pasm::Register as Special;

use super::Selector;
use crate::code::Mnemonic::*;
use crate::code::{Arg, Callee, Constant, Flags, Inst, Reg, When};
use crate::helpers::Helper;
use crate::plan::{Console, console};
use crate::registers::Convention;

const CLOCK_RATE_ADDRESS: i32 = 0;
const CLOCK_MODE_ADDRESS: i32 = 4;
const VERSION_ADDRESS: i32 = 0xFFFF;
const RESET_MODE: i32 = 0x80;

fn special(register: Register) -> Special {
    let found = Special::ALL.into_iter().find(|special| special.name() == register.name());
    found.expect("the IR names registers as the chip does")
}

impl Selector<'_> {
    pub(super) fn machine_operation(&mut self, inst: &flow::Inst, result: Reg) {
        let args = self.args(&inst.args);
        let numbered = || inst.args[0].constant().map(|index| Special::ALL[index as usize & 15]);
        match inst.op {
            flow::Op::Builtin(builtin) => self.builtin(builtin, result, &args),
            flow::Op::Read(register) => self.emit(Mov, result, special(register)),
            flow::Op::Write(register) => {
                self.write(special(register), inst.args[0], args[0], args[1])
            }
            flow::Op::ReadSpecial => match numbered() {
                Some(register) => self.emit(Mov, result, register),
                None => self.helper(Helper::ReadSpecial, result, &args),
            },
            flow::Op::WriteSpecial => {
                match numbered().filter(|it| it.address() >= Special::Outa.address()) {
                    Some(register) => self.emit(Mov, register, args[1]),
                    None => self.helper(Helper::WriteSpecial, result, &args),
                }
            }
            flow::Op::StartTask => {
                self.start_cog(result, args[0], args[1], args[2]);
                self.mark_running(result.into(), 1, When::NC);
            }
            flow::Op::StartCog(id) => {
                if args[0].number() != Some(-1) {
                    self.mark_running(args[0], 0, When::ALWAYS);
                }
                self.start_cog(
                    result,
                    args[0],
                    Constant::Launch(self.plan.cog_programs[&id]).into(),
                    args[1],
                );
            }
            flow::Op::TaskMemory => self.emit(Mov, result, Special::Par),
            flow::Op::EndTask => self.end_task(),
            flow::Op::Verbatim(id, _) => {
                let convention =
                    Convention { params: Vec::new(), results: Vec::new(), slots: Some(0) };
                self.call(Callee::Verbatim(id), &convention, &[]);
            }
            _ => unreachable!("`{inst}` is no operation of the machine"),
        }
    }

    /// No pin passes through a level that it is not meant to have.
    fn write(&mut self, register: Special, mask_operand: Operand, mask: Arg, value: Arg) {
        // As a destination, a phase register reads what was last written to it.
        let reads_back = !matches!(register, Special::Phsa | Special::Phsb);
        let is_one_bit = mask.number().is_some_and(|mask| mask.count_ones() == 1)
            || matches!(
                self.definitions.binary(self.func, mask_operand),
                Some((retrocc_ir::BinaryOp::Shl, Operand::Const(1), _))
            );
        if mask.number() == Some(-1) {
            self.emit(Mov, register, value);
        } else if reads_back && value == mask {
            self.emit(Or, register, mask);
        } else if reads_back && value.number() == Some(0) {
            self.emit(Andn, register, mask);
        } else if reads_back && is_one_bit {
            self.add(Inst::new(Cmp, value, 0).setting(Flags::Z));
            self.emit(Muxnz, register, mask);
        } else {
            let merged = self.computed(Mov, register);
            self.emit(Andn, merged, mask);
            self.emit(Or, merged, value);
            self.emit(Mov, register, merged);
        }
    }

    /// The hub address of some code, where `coginit` wants it.
    fn launch_field(&mut self, address: Arg) -> Reg {
        let field = self.computed(Mov, address);
        self.emit(Shl, field, 16);
        self.emit(Shr, field, 18);
        self.emit(Shl, field, 4);
        field
    }

    /// Leaves C set, and `result` -1, if no cog is free.
    fn start_cog(&mut self, result: Reg, number: Arg, code: Arg, par: Arg) {
        const ANY_COG: i32 = 8;
        if par.number() == Some(0) {
            self.emit(Mov, result, code);
        } else {
            self.emit(Mov, result, par);
            self.emit(Shr, result, 2);
            self.emit(Shl, result, 18);
            self.emit(Or, result, code);
        }
        self.emit(Or, result, if number.number() == Some(-1) { ANY_COG.into() } else { number });
        self.add(Inst::new(Coginit, result, Arg::None).setting(Flags::C));
        if number.number() == Some(-1) {
            self.add(Inst::new(Neg, result, 1).only(When::C));
        } else {
            // For a cog that is named, the chip still tells of the first free one.
            self.add(Inst::new(Mov, result, number).setting(Flags::C));
        }
    }

    /// Tells the console's cog, if there is one, whether cog `number` runs compiled code.
    fn mark_running(&mut self, number: Arg, state: i32, when: When) {
        if let Console::Cog { .. } = self.plan.console {
            let address = self.computed(Mov, number);
            self.emit(And, address, 7);
            self.emit(Add, address, self.console(console::RUNNING));
            self.add(Inst::new(Wrbyte, state, address).only(when));
        }
    }

    fn end_task(&mut self) {
        let own = self.computed(Cogid, Arg::None);
        self.mark_running(own.into(), 0, When::ALWAYS);
        self.emit(Cogstop, own, Arg::None);
    }

    fn stop_task(&mut self, number: Arg) {
        self.mark_running(number, 0, When::ALWAYS);
        let mut when = When::ALWAYS;
        if let Console::Cog { number: console, .. } = self.plan.console {
            let cog = self.computed(Mov, number);
            self.emit(And, cog, 7);
            self.add(Inst::new(Cmp, cog, console).setting(Flags::Z));
            when = When::NZ;
        }
        self.add(Inst::new(Cogstop, number, Arg::None).only(when));
    }

    fn console(&self, offset: i32) -> Constant {
        self.plan.console_address(offset).expect("a program that uses the console has its data")
    }

    /// Makes a pin a high output.
    fn raise(&mut self, pin: u8) {
        self.emit(Or, Special::Outa, 1 << pin);
        self.emit(Or, Special::Dira, 1 << pin);
    }

    /// What a task does for the console when it starts.
    pub(super) fn start_console(&mut self) {
        match self.plan.console {
            Console::Direct if self.setting.task.uses(&self.plan.unit, Builtin::ConsoleWrite) => {
                self.raise(self.plan.board.console.transmit_pin);
            }
            Console::Cog { number, entry, .. } if self.id == self.plan.unit.entry => {
                let request = self.computed(Mov, Constant::Launch(entry));
                self.emit(Or, request, number);
                self.emit(Coginit, request, Arg::None);
            }
            _ => {}
        }
    }

    /// A lock outlasts a reset, so the first task clears the one that cogs take for the converter.
    pub(super) fn free_converter(&mut self) {
        const CONVERTER_LOCK: i32 = 7;
        if self.plan.shares_converter && self.id == self.plan.unit.entry {
            let lock = self.computed(Mov, CONVERTER_LOCK);
            self.emit(Lockclr, lock, Arg::None);
        }
    }

    fn set_baud(&mut self, baud: Arg) {
        let Some(address) = self.plan.console_address(console::TICKS) else { return };
        let ticks = match baud.number() {
            Some(baud) if !self.plan.changes_clock => {
                Arg::from(self.plan.ticks_per_bit(baud as u32) as i32)
            }
            _ => {
                let args = [(Rdlong, CLOCK_RATE_ADDRESS.into()), (Mov, baud)];
                self.call_helper(Helper::Divide, &args)[0].into()
            }
        };
        self.emit(Wrlong, ticks, address);
    }

    fn builtin(&mut self, builtin: Builtin, result: Reg, args: &[Arg]) {
        match builtin {
            Builtin::ClockRate if self.plan.changes_clock || self.plan.starts_cogs() => {
                self.emit(Rdlong, result, CLOCK_RATE_ADDRESS);
            }
            Builtin::ClockRate => self.emit(Mov, result, self.plan.clock_hz as i32),
            Builtin::WaitCount => {
                let time = self.computed(Mov, args[0]);
                self.emit(Waitcnt, time, 0);
            }
            Builtin::WaitUntil => self.helper(Helper::WaitUntil, result, args),
            Builtin::WaitPinsEqual | Builtin::WaitPinsDiffer => {
                self.emit(
                    if builtin == Builtin::WaitPinsEqual { Waitpeq } else { Waitpne },
                    args[0],
                    args[1],
                );
            }
            Builtin::WaitVideo => self.emit(Waitvid, args[0], args[1]),
            Builtin::ConsoleStart => self.set_baud(args[0]),
            Builtin::ConsoleWrite => self.helper(Helper::ConsoleWrite, result, args),
            Builtin::ConsoleRead => self.helper(Helper::ConsoleRead, result, args),
            Builtin::ConsoleWaiting => {
                let taken = self.computed(Rdword, self.console(console::TAKEN));
                self.emit(Rdword, result, self.console(console::STORED));
                self.emit(Sub, result, taken);
                self.emit(And, result, console::BUFFER_BYTES - 1);
            }
            Builtin::AnalogStart => {
                let is_owner = !self.plan.shares_converter
                    && self.setting.task.uses(&self.plan.unit, Builtin::AnalogRead);
                if is_owner && let Some(converter) = self.plan.board.mcp3208 {
                    self.raise(converter.select_pin);
                }
            }
            Builtin::AnalogRead => self.helper(Helper::AnalogRead, result, args),
            Builtin::TaskId => self.emit(Cogid, result, Arg::None),
            Builtin::TaskStop => self.stop_task(args[0]),
            Builtin::NewCog => {
                let code = self.launch_field(args[0]);
                self.start_cog(result, (-1).into(), code.into(), args[1]);
            }
            Builtin::RestartCog => {
                let (number, code) = (self.computed(Mov, args[0]), self.launch_field(args[1]));
                self.emit(And, number, 7);
                self.mark_running(number.into(), 0, When::ALWAYS);
                let request = self.computed(Mov, 0);
                self.start_cog(request, number.into(), code.into(), args[2]);
            }
            Builtin::LockNew => {
                self.add(Inst::new(Locknew, result, Arg::None).setting(Flags::C));
                self.add(Inst::new(Neg, result, 1).only(When::C));
            }
            Builtin::LockReturn => self.emit(Lockret, args[0], Arg::None),
            Builtin::LockSet | Builtin::LockClear => {
                let mnemonic = if builtin == Builtin::LockSet { Lockset } else { Lockclr };
                self.add(Inst::new(mnemonic, args[0], Arg::None).setting(Flags::C));
                self.truth(result, When::C);
            }
            Builtin::ChipVersion => self.emit(Rdbyte, result, VERSION_ADDRESS),
            Builtin::ClockMode => self.emit(Rdbyte, result, CLOCK_MODE_ADDRESS),
            Builtin::SetClock => {
                self.emit(Wrlong, args[1], CLOCK_RATE_ADDRESS);
                self.emit(Wrbyte, args[0], CLOCK_MODE_ADDRESS);
                self.emit(Clkset, args[0], Arg::None);
            }
            Builtin::Reboot => self.emit(Clkset, RESET_MODE, Arg::None),
            Builtin::OperandPush => self.helper(Helper::OperandPush, result, args),
            Builtin::OperandPop => self.helper(Helper::OperandPop, result, args),
            Builtin::OperandUnpop => self.helper(Helper::OperandUnpop, result, args),
            Builtin::Halt if self.plan.starts_cogs() => self.helper(Helper::Halt, result, args),
            Builtin::Halt => self.end_task(),
            Builtin::StackRoom => {
                self.emit(Mov, result, HUB_RAM_BYTES as i32 - 4);
                self.emit(Sub, result, self.setting.stack_pointer);
            }
            _ => unreachable!("`{}` is left to a library, or is not for this chip", builtin.name()),
        }
    }
}
