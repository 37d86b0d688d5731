//! Follows a program from its entry and into its calls, working out whatever is constant.
//!
//! The work is bounded. Once its steps are spent, no loop is unrolled, and each of the user's
//! functions is entered only if it never has been.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::{Call, FunctionId, InstanceId, Place, Program};
use retrocc_source::Span;

use super::findings::{Findings, Site};
use super::state::{Owner, State, Variable, WHOLE, join};
use super::survey::{Globals, Survey};

/// The steps for the whole program, for each of its calls of a built-in object, and for a call that
/// matters only for the values that it gives or stores.
const PROGRAM_STEPS: usize = 200_000;
const OBJECT_STEPS: usize = 20_000;
const VALUE_STEPS: usize = 2_000;
const DEEPEST_CALL: usize = 32;

/// A call that the walk is in.
pub struct Frame {
    pub function: FunctionId,
    /// `None` for one of an array of objects, if it is not known which.
    pub owner: Option<Owner>,
    /// Where it was called.
    call: Span,
    /// Whether that call gave it a constant.
    got_constant: bool,
    /// In a built-in object: the user's call that led there.
    entry: Option<Site>,
    /// Whether every way through the program calls it.
    is_sure: bool,
    /// The ways that have returned, with what they all gave.
    returned: Option<State>,
    result: Option<i32>,
    /// The ways that have left each open loop or switch, and those that go on to each loop's step.
    pub breaks: Vec<Option<State>>,
    pub continues: Vec<Option<State>>,
}

pub struct Walk<'a, 'b> {
    pub program: &'a Program,
    pub survey: &'a Survey,
    pub findings: &'a mut Findings<'b>,
    /// `None` where no way leads.
    pub state: Option<State>,
    pub frames: Vec<Frame>,
    /// The statement or call that is being looked at.
    pub span: Span,
    pub steps: usize,
    last_step: usize,
    owners: BTreeMap<(Owner, InstanceId, i32), Owner>,
    entered: BTreeSet<FunctionId>,
}

pub fn follow(program: &Program, survey: &Survey, findings: &mut Findings<'_>) {
    let mut walk = Walk {
        program,
        survey,
        findings,
        state: None,
        frames: Vec::new(),
        span: Span::NONE,
        steps: 0,
        last_step: PROGRAM_STEPS,
        owners: BTreeMap::new(),
        entered: BTreeSet::new(),
    };
    let handlers = program.functions.iter().filter(|(_, function)| function.is_handler);
    for root in program.entry.into_iter().chain(handlers.map(|(id, _)| id)) {
        let module = &program.modules[program.functions[root].module];
        if survey.of(root).is_checked && !module.is_built_in {
            let owner = (program.entry == Some(root)).then_some(0);
            walk.state = Some(State::new(WHOLE));
            walk.enter(root, owner, &[]);
        }
    }
}

impl Walk<'_, '_> {
    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the walk is in a call")
    }

    pub fn has_steps_left(&self) -> bool {
        self.steps < self.last_step
    }

    /// Whether this is the user's own code, and has something to be checked.
    pub fn is_in_checked_source(&mut self) -> bool {
        let frame = self.frame();
        let (function, is_source) = (frame.function, frame.entry.is_none());
        is_source && self.survey.of(function).is_checked
    }

    /// Whether every way from the user's call of a built-in object leads here.
    pub fn is_certain(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.share == WHOLE)
    }

    /// The place in the user's source that is responsible for this one.
    pub fn site(&self) -> Site {
        let frame = self.frames.last();
        frame.and_then(|frame| frame.entry).unwrap_or_else(|| {
            let caller = frame.filter(|frame| frame.got_constant).map(|frame| frame.call);
            let is_sure = self.is_certain() && frame.is_none_or(|frame| frame.is_sure);
            Site { span: self.span, caller, is_sure }
        })
    }

    pub fn forget_globals(&mut self, stored: Globals) {
        if let Some(state) = &mut self.state {
            state.forget(|it| matches!(it, Variable::Global(_, global) if stored.may_hold(global)));
        }
    }

    pub fn call(&mut self, call: &Call) -> Option<i32> {
        let args: Vec<Option<i32>> = call.args.iter().map(|arg| self.value(arg)).collect();
        let mut owner = self.frame().owner;
        if let Some(object) = &call.object {
            let index = object.index.as_ref().map_or(Some(0), |index| self.value(index));
            owner = owner.zip(index).map(|(holder, index)| {
                let next = self.owners.len() + 1;
                *self.owners.entry((holder, object.instance, index)).or_insert(next)
            });
        }
        self.call_with(call.function, owner, &args)
    }

    pub fn call_with(
        &mut self,
        id: FunctionId,
        owner: Option<Owner>,
        args: &[Option<i32>],
    ) -> Option<i32> {
        let Some(last_step) = self.last_step_for(id, args) else {
            self.forget_globals(self.survey.of(id).stores);
            return None;
        };
        let outer = std::mem::replace(&mut self.last_step, last_step);
        let result = self.enter(id, owner, args);
        self.last_step = outer;
        result
    }

    /// How far the steps may go in a call; `None` if it is not to be entered.
    fn last_step_for(&mut self, id: FunctionId, args: &[Option<i32>]) -> Option<usize> {
        if self.frames.len() == DEEPEST_CALL || self.frames.iter().any(|it| it.function == id) {
            return None;
        }
        let (function, summary) = (&self.program.functions[id], self.survey.of(id));
        let module = &self.program.modules[function.module];
        if !summary.is_checked {
            let may_give = !function.results.is_empty() && args.iter().all(Option::is_some);
            let matters = module.external.is_none() && (may_give || !summary.stores.is_empty());
            let last_step = self.last_step.min(self.steps + VALUE_STEPS);
            return (matters && self.has_steps_left()).then_some(last_step);
        }
        if module.is_built_in && self.frame().entry.is_none() {
            return Some(self.steps + OBJECT_STEPS);
        }
        (self.entered.insert(id) || self.has_steps_left()).then_some(self.last_step)
    }

    fn enter(&mut self, id: FunctionId, owner: Option<Owner>, args: &[Option<i32>]) -> Option<i32> {
        let function = &self.program.functions[id];
        let (site, call, depth) = (self.site(), self.span, self.frames.len());
        let is_built_in = self.program.modules[function.module].is_built_in;
        let was_built_in = self.frames.last().is_some_and(|frame| frame.entry.is_some());
        let state = self.state.as_mut()?;
        let share = state.share;
        if !was_built_in {
            state.share = WHOLE;
        }
        self.frames.push(Frame {
            function: id,
            owner,
            call,
            got_constant: args.iter().any(Option::is_some),
            entry: (is_built_in || was_built_in).then_some(site),
            is_sure: site.is_sure,
            returned: None,
            result: None,
            breaks: Vec::new(),
            continues: Vec::new(),
        });
        let start = function.result.map(|result| (result, Some(0)));
        for (local, value) in function.params.iter().copied().zip(args.iter().copied()).chain(start)
        {
            self.store(&Place::Local(local), value);
        }
        self.span = function.span;
        self.block(&function.body);
        self.leave(&[]);

        let frame = self.frames.pop()?;
        (self.state, self.span) = (frame.returned, call);
        let state = self.state.as_mut()?;
        state.share = share;
        state.forget(|variable| matches!(variable, Variable::Local(at, _) if at == depth));
        frame.result
    }

    /// Returns from the innermost call.
    pub fn leave(&mut self, values: &[Option<i32>]) {
        let function = &self.program.functions[self.frame().function];
        let value = match (values.first(), function.result) {
            (Some(&value), _) => value,
            (None, Some(result)) => self.load(&Place::Local(result)),
            (None, None) => Some(0),
        };
        let value = function.results.first().zip(value).map(|(ty, value)| ty.convert(value));
        let Some(state) = self.state.take() else { return };
        let frame = self.frame();
        let agrees = frame.returned.is_none() || frame.result == value;
        frame.result = value.filter(|_| agrees);
        join(&mut frame.returned, Some(state));
    }

    /// A task starts from what is set once and for all, and leaves its starter's state alone.
    pub fn start(&mut self, call: &Call) {
        let args: Vec<Option<i32>> = call.args.iter().map(|arg| self.value(arg)).collect();
        let starter = self.state.clone();
        if let Some(state) = &mut self.state {
            let survey = self.survey;
            state.forget(|it| matches!(it, Variable::Global(_, id) if survey.store_count(id) > 1));
        }
        let owner = self.frame().owner;
        self.call_with(call.function, owner, &args);
        self.state = starter;
    }
}
