//! The large memory model: the last form of a function that runs from hub memory.
//!
//! A kernel in the cog fetches the instruction that `pc` points to, and runs it. So a jump is a
//! change of `pc`, and an address can stand among the instructions: its condition is "never".
//!
//! ```text
//! if_z  jmp   #far        =>      if_z  rdlong pc, pc
//!                                       long   the hub address of `far`
//! ```

use std::collections::BTreeMap;
use std::ops::Range;

use retrocc_flow::FuncId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::loops;
use super::pool::{self, Pool};
use super::stretches::Layout;
use super::{Entries, cog};
use crate::code::Mnemonic::{Add, Cmp, Mov, Rdlong, Shl, Sub};
use crate::code::{Arg, Callee, Constant, Flags, Inst, Op, Reg, Test, When, longs};
use crate::compile::Routine;
use crate::listing::Listing;
use crate::symbols::{Symbol, Symbols};

/// `pc`, `link`, and two for numbers.
pub const KERNEL_REGISTERS: u32 = 4;
pub const MOST_KERNEL_LONGS: u32 = 48;
const CONDITION_BITS: i32 = 15 << 18;
/// The assembler counts cog addresses here too, so it is told to start again this often.
const LONGS_PER_ORIGIN: u32 = 256;
const FARTHEST_STEP: u32 = 508;

pub struct Kernel {
    pub pc: Symbol,
    /// Holds the address of a call until the callee returns or pushes it.
    pub link: Symbol,
    number: Symbol,
    second_number: Symbol,
    cache: Symbol,
    fetch: Symbol,
    literal: (Symbol, Symbol),
    load_loop: Symbol,
    pub entries: FxHashMap<FuncId, (Symbol, Symbol)>,
}

/// Hub code, in which the jumps are still to be measured.
enum Word {
    Ready(Inst),
    Jump(Inst, Symbol),
}

impl Kernel {
    /// The kernel with a `round` of so many instructions, its text, and that of the loader of loops.
    pub fn new(round: usize, symbols: &mut Symbols) -> (Kernel, Listing, Listing) {
        let [pc, link, number, second_number, cache] =
            ["pc", "link", "number", "number", "cache"].map(|wish| symbols.add(wish));
        let given = [("pc", pc), ("number", number), ("cache", cache)];
        let given = given.map(|(name, symbol)| (name.to_owned(), Arg::from(symbol)));
        let mut sections = vec!["fetch"];
        sections.extend(std::iter::repeat_n("fetch one", round));
        sections.push("fetch again");
        let listing = Listing::of_sections(&sections, given.clone().into(), symbols);
        let loader = Listing::of_sections(&["load a loop"], given.into(), symbols);
        let label =
            |name| listing.label(name).or(loader.label(name)).expect("the kernel has its labels");
        let (fetch, load_loop) = (label("fetch"), label("load_loop"));
        let literal = (label("literal"), label("literal_ret"));
        let entries = FxHashMap::default();
        (
            Kernel { pc, link, number, second_number, cache, fetch, literal, load_loop, entries },
            listing,
            loader,
        )
    }

    pub fn registers(&self, cache_longs: u32) -> [(Symbol, u32); 4] {
        [(self.link, 1), (self.number, 1), (self.second_number, 1), (self.cache, cache_longs)]
    }

    /// Settles the returns, and the calls of what is in the cog. Other calls stay as they are.
    pub fn adapt(
        &self,
        routine: &Routine,
        entries: &Entries<'_>,
        residents: &FxHashSet<FuncId>,
        symbols: &mut Symbols,
    ) -> Vec<Inst> {
        let is_in_hub =
            |inst: &Inst| inst.callee().is_some_and(|callee| !residents.contains(&callee));
        let keeps_link = routine.id != entries.root
            && routine.code.iter().any(|inst| inst.call().is_some() && is_in_hub(inst));
        let link = Reg::Fixed(self.link);
        let pop_link = || {
            let pops =
                if keeps_link { Inst::pop(link, entries.stack_pointer).into() } else { Vec::new() };
            pops.into_iter()
        };
        let way_back = symbols.like(routine.start);
        let mut code: Vec<Inst> = vec![Op::Label(routine.start).into()];
        if keeps_link {
            code.extend(Inst::push(link, entries.stack_pointer));
        }
        for inst in &routine.code {
            let replacement: Vec<Inst> = match &inst.op {
                Op::Enter(_) | Op::Stop | Op::SaveReturn | Op::RestoreReturn => continue,
                Op::Return(_) => vec![Op::Jump(way_back).into()],
                Op::Call(call) if !is_in_hub(inst) => vec![entries.call(call.callee)],
                Op::TailCall(_) if is_in_hub(inst) => pop_link().chain([inst.clone()]).collect(),
                Op::TailCall(callee) => {
                    vec![entries.call(Callee::Func(*callee)), Op::Jump(way_back).into()]
                }
                _ => vec![inst.clone()],
            };
            code.extend(replacement.into_iter().map(|new| new.only(inst.when).beside(inst)));
        }
        if code.iter().any(|inst| inst.op == Op::Jump(way_back)) {
            code.pop_if(|last| last.op == Op::Jump(way_back));
            code.push(Op::Label(way_back).into());
            code.extend(pop_link().chain([Inst::new(Add, link, 8), Inst::new(Mov, self.pc, link)]));
        }
        code
    }

    /// Whether an adapted instruction can run without the kernel.
    pub fn can_do_without(&self, inst: &Inst) -> bool {
        inst.callee().is_none() && !inst.mentions(Reg::Fixed(self.pc))
    }

    fn leave_to(&self, label: Symbol) -> [Inst; 2] {
        [Inst::new(Mov, self.pc, Constant::Hub(label, 0)), Op::Jump(self.fetch).into()]
    }

    /// Takes the stretches that stay out of a function, and gives their code for the cog. The ranges
    /// of the cached loops are kept right.
    pub fn take_staying(
        &self,
        code: &mut Vec<Inst>,
        layout: &mut Layout,
        symbols: &mut Symbols,
    ) -> Vec<Inst> {
        let old = std::mem::take(code);
        let stays = |index: usize| layout.staying.iter().any(|range| range.contains(&index));
        let labels =
            (0..old.len()).filter(|&index| stays(index)).filter_map(|index| old[index].label());
        let inside: BTreeMap<Symbol, Symbol> =
            labels.map(|label| (label, symbols.like(label))).collect();
        let enter = |label: Symbol| Inst::with_source(Op::JumpThrough, Constant::Cog(label));

        // Only a plain jump goes to the cog by itself. Others go by way of a label in hub memory.
        let in_hub = (0..old.len()).filter(|&index| !stays(index)).map(|index| &old[index]);
        let indirect =
            in_hub.filter(|inst| !matches!(inst.op, Op::Jump(_))).flat_map(Inst::targets);
        let kept: FxHashSet<Symbol> = indirect.copied().chain(old[0].label()).collect();

        let name = old[0].label().expect("a function starts with its label");
        let (mut in_cog, mut exits) = (Vec::new(), BTreeMap::new());
        let mut new_indexes = Vec::new();
        for (index, inst) in old.iter().enumerate() {
            new_indexes.push(code.len());
            if !stays(index) {
                code.push(match inst.op {
                    Op::Jump(label) if inside.contains_key(&label) => {
                        enter(inside[&label]).only(inst.when).beside(inst)
                    }
                    _ => inst.clone(),
                });
                continue;
            }
            let is_entered = index > 0 && !stays(index - 1) && old[index - 1].goes_on();
            match inst.label() {
                Some(label) => {
                    code.extend(kept.contains(&label).then(|| inst.clone()));
                    code.extend(
                        (is_entered || kept.contains(&label)).then(|| enter(inside[&label])),
                    );
                }
                None if is_entered => {
                    let start = symbols.like(name);
                    code.push(enter(start));
                    in_cog.push(Op::Label(start).into());
                }
                None => {}
            }
            let mut inst = inst.clone();
            for label in inst.targets_mut() {
                let target = *label;
                *label = match inside.get(&target) {
                    Some(&own) => own,
                    None => *exits.entry(target).or_insert_with(|| symbols.like(target)),
                };
            }
            let goes_on = inst.goes_on();
            match &inst.op {
                Op::Label(label) => in_cog.push(Op::Label(inside[label]).into()),
                Op::Table(labels) => in_cog.extend(cog::table(&inst, labels, symbols)),
                _ => in_cog.push(inst),
            }
            if goes_on && !stays(index + 1) {
                let after = symbols.like(name);
                code.push(Op::Label(after).into());
                in_cog.extend(self.leave_to(after));
            }
        }
        for (label, way_out) in exits {
            in_cog.push(Op::Label(way_out).into());
            in_cog.extend(self.leave_to(label));
        }
        for range in &mut layout.cached {
            *range = new_indexes[range.start]..new_indexes[range.start] + range.len();
        }
        in_cog
    }

    pub fn lower(
        &self,
        mut code: Vec<Inst>,
        cached: &[Range<usize>],
        pool: &Pool,
        symbols: &mut Symbols,
    ) -> Vec<Inst> {
        pool.serve(&mut code);
        let mut words = Vec::new();
        let mut done = 0;
        for range in cached {
            code[done..range.start].iter().for_each(|inst| self.expand(inst, &mut words));
            words.extend(
                self.cached_loop(&code[range.clone()], symbols).into_iter().map(Word::Ready),
            );
            done = range.end;
        }
        code[done..].iter().for_each(|inst| self.expand(inst, &mut words));
        with_origins(self.settle_jumps(words))
    }

    fn far_jump(&self, label: Symbol, when: When) -> [Inst; 2] {
        [
            Inst::new(Rdlong, self.pc, self.pc).only(when),
            Inst::with_source(Op::Long, Constant::Hub(label, 0)),
        ]
    }

    fn load(&self, register: Arg, constant: Constant) -> Vec<Inst> {
        let value = Inst::with_source(Op::Long, constant);
        let never_runs = match constant {
            Constant::Number(number) => number & CONDITION_BITS == 0,
            Constant::Hub(_, offset) => (0..1 << 16).contains(&offset),
            _ => true,
        };
        if constant.is_immediate() {
            return vec![Inst::new(Mov, register, constant)];
        } else if never_runs {
            return vec![Inst::new(Rdlong, register, self.pc), value];
        }
        let (start, end) = self.literal;
        let call = Inst::call_label(start, end);
        let copy = (register != self.number.into()).then(|| Inst::new(Mov, register, self.number));
        [call, value].into_iter().chain(copy).collect()
    }

    fn expand(&self, inst: &Inst, words: &mut Vec<Word>) {
        let mut add = |added: Inst| words.push(Word::Ready(added.beside(inst)));
        match (&inst.op, inst.callee()) {
            (&Op::Jump(label), _) => words.push(Word::Jump(inst.clone(), label)),
            (&Op::Branch(test, label), _) => {
                let (mnemonic, source) = if test == Test::Djnz { (Sub, 1) } else { (Cmp, 0) };
                add(Inst { names: inst.names.clone(), ..Inst::new(mnemonic, inst.dest, source) }
                    .setting(Flags::Z));
                words.push(Word::Jump(
                    inst.clone().only(if test == Test::Tjz { When::Z } else { When::NZ }),
                    label,
                ));
            }
            (Op::Table(labels), _) => {
                let index = inst.dest;
                [
                    Inst::new(Add, index, 1),
                    Inst::new(Shl, index, 2),
                    Inst::new(Add, index, self.pc),
                ]
                .into_iter()
                .for_each(&mut add);
                add(Inst::new(Rdlong, self.pc, index));
                labels
                    .iter()
                    .for_each(|&label| add(Inst::with_source(Op::Long, Constant::Hub(label, 0))));
            }
            (_, Some(callee)) => {
                if inst.call().is_some() {
                    add(Inst::new(Mov, self.link, self.pc).only(inst.when));
                }
                let (start, _) = self.entries[&callee];
                self.far_jump(start, inst.when).into_iter().for_each(add);
            }
            _ => {
                let mut inst = inst.clone();
                let [dest, source] = inst.wide_constants();
                let is_plain_load =
                    inst.is(Mov) && inst.is_unconditional() && inst.effects == Flags::NONE;
                if is_plain_load && let Some(constant) = source {
                    return self.load(inst.dest, constant).into_iter().for_each(add);
                }
                let wanted = [
                    (dest, &mut inst.dest, self.second_number),
                    (source, &mut inst.source, self.number),
                ];
                for (constant, arg, register) in wanted {
                    if let Some(constant) = constant {
                        *arg = register.into();
                        self.load(*arg, constant).into_iter().for_each(&mut add);
                    }
                }
                add(inst);
            }
        }
    }

    /// A loop as it stands in hub memory: what loads it, and then its code for the cache.
    fn cached_loop(&self, code: &[Inst], symbols: &mut Symbols) -> Vec<Inst> {
        let head = code[0].label().expect("a loop starts with its label");
        let after = symbols.like(head);
        let exits = loops::exits(code);
        let inside: BTreeMap<Symbol, Symbol> =
            exits.iter().chain([&head]).map(|&label| (label, symbols.like(label))).collect();
        let mut body: Vec<Inst> = vec![Op::Label(inside[&head]).into()];
        for mut inst in code[1..].iter().cloned() {
            inst.targets_mut()
                .iter_mut()
                .for_each(|label| *label = *inside.get(label).unwrap_or(label));
            match &inst.op {
                Op::Table(labels) => body.extend(cog::table(&inst, labels, symbols)),
                _ => body.push(inst),
            }
        }
        if code[code.len() - 1].goes_on() {
            body.extend(self.leave_to(after));
        }
        for label in exits {
            body.push(Op::Label(inside[&label]).into());
            body.extend(self.leave_to(label));
        }
        let mut own = Pool::default();
        own.take_all(&mut body, symbols);
        body.extend(own.entries().flat_map(|(label, value)| pool::long(label, value)));
        let loader = [
            code[0].clone(),
            Inst::from(Op::Jump(self.load_loop)).beside(&code[1]),
            Inst::with_source(Op::Long, longs(&body) as i32),
            Inst::with_source(Op::Origin, Constant::Cog(self.cache)),
        ];
        loader
            .into_iter()
            .chain(body)
            .chain([Inst::with_source(Op::Origin, 0), Op::Label(after).into()])
            .collect()
    }

    /// A jump is one step of `pc` if that reaches even when every jump on the way is far.
    fn settle_jumps(&self, words: Vec<Word>) -> Vec<Inst> {
        let measure = |is_near: &[bool]| {
            let (mut labels, mut ends, mut address) = (FxHashMap::default(), Vec::new(), 0);
            for (word, &is_near) in words.iter().zip(is_near) {
                address += match word {
                    Word::Ready(inst) => {
                        labels.extend(inst.label().map(|label| (label, address)));
                        4 * inst.longs()
                    }
                    Word::Jump(..) => 8 - 4 * u32::from(is_near),
                };
                ends.push(address);
            }
            let step = |(word, end): (&Word, u32)| match word {
                Word::Jump(_, label) => labels[label] as i32 - end as i32,
                Word::Ready(_) => 0,
            };
            words.iter().zip(ends).map(step).collect::<Vec<i32>>()
        };
        let is_near: Vec<bool> = measure(&vec![false; words.len()])
            .into_iter()
            .map(|step| step.unsigned_abs() <= FARTHEST_STEP)
            .collect();
        let steps = measure(&is_near);
        let mut code = Vec::new();
        for ((word, is_near), step) in words.into_iter().zip(is_near).zip(steps) {
            match word {
                Word::Ready(inst) => code.push(inst),
                Word::Jump(jump, label) if is_near => {
                    let op = Op::Step(if step < 0 { Sub } else { Add }, label);
                    code.push(Inst {
                        op,
                        dest: self.pc.into(),
                        source: step.abs().into(),
                        names: [None, None],
                        ..jump
                    });
                }
                Word::Jump(jump, label) => {
                    code.extend(self.far_jump(label, jump.when).map(|inst| inst.beside(&jump)))
                }
            }
        }
        code
    }
}

fn with_origins(code: Vec<Inst>) -> Vec<Inst> {
    let mut out = Vec::with_capacity(code.len() + 1);
    let (mut count, mut is_cached) = (LONGS_PER_ORIGIN, false);
    for inst in code {
        if inst.op == Op::Origin {
            (count, is_cached) = (0, inst.source.number().is_none());
        } else if count >= LONGS_PER_ORIGIN && !is_cached {
            out.push(Inst::with_source(Op::Origin, 0));
            count = 0;
        }
        count += inst.longs();
        out.push(inst);
    }
    out
}
