//! What the program asks of the objects: which methods, with which constants, and how often.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{
    Call, Expr, ExprKind, Function, FunctionId, InstanceId, LocalId, ModuleId, Place, Program,
    Stmt, StmtKind, Task,
};

use super::{Devices, is_start};
use crate::known::{Value, either, has_hidden_code};

/// Through so many of the user's methods a call is followed back.
const DEEPEST_CALL: usize = 4;

/// The call of an object's method, with what is known of its arguments.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Request {
    pub function: FunctionId,
    pub instance: Option<InstanceId>,
    pub args: Vec<Value>,
}

/// A call in the user's source.
struct Site {
    caller: FunctionId,
    call: Call,
    /// Whether one run of the caller may pass it more than once.
    may_repeat: bool,
}

pub struct Calls<'a> {
    program: &'a Program,
    devices: &'a Devices,
    /// By the function that they call.
    sites: BTreeMap<FunctionId, Vec<Site>>,
}

impl<'a> Calls<'a> {
    pub fn new(program: &'a Program, devices: &'a Devices) -> Calls<'a> {
        let mut sites: BTreeMap<FunctionId, Vec<Site>> = BTreeMap::new();
        for caller in devices.users(program) {
            let function = &program.functions[caller];
            let mut in_loops = Vec::new();
            visit::body(&function.body, &mut |node| {
                if let Node::Stmt(statement @ Stmt { kind: StmtKind::Loop(_), .. }) = node {
                    in_loops.extend(calls_in(std::slice::from_ref(statement)));
                }
            });
            for call in calls_in(&function.body) {
                let may_repeat = in_loops.contains(&call) || !function.labels.is_empty();
                sites.entry(call.function).or_default().push(Site { caller, call, may_repeat });
            }
        }
        Calls { program, devices, sites }
    }

    /// All that is asked of the objects, with the calls of `Start` first.
    pub fn requests(&self) -> Vec<Request> {
        let mut requests = hidden_requests(self.program, self.devices);
        requests.extend(self.sites_of_objects().map(|site| self.request(site)));
        requests.sort_by_key(|request| !is_start(self.program, request.function));
        requests
    }

    /// The objects of which an instance may be started more than once.
    pub fn restarted(&self) -> BTreeSet<ModuleId> {
        let program = self.program;
        let hidden = hidden_requests(program, self.devices).into_iter().map(|it| it.function);
        let mut restarted: Vec<FunctionId> = hidden.collect();
        let starts = || self.sites_of_objects().filter(|it| is_start(program, it.call.function));
        for site in starts() {
            let rivals = starts().filter(|other| self.may_share_object(&site.call, &other.call));
            if rivals.count() > 1 || !self.runs_once(site, DEEPEST_CALL) {
                restarted.push(site.call.function);
            }
        }
        restarted.into_iter().map(|id| program.functions[id].module).collect()
    }

    fn sites_of_objects(&self) -> impl Iterator<Item = &Site> {
        let ours = self.sites.iter().filter(|&(&id, _)| self.devices.have(self.program, id));
        ours.flat_map(|(_, sites)| sites)
    }

    fn request(&self, site: &Site) -> Request {
        let args = site.call.args.iter().map(|arg| self.value(site.caller, arg, DEEPEST_CALL));
        Request {
            function: site.call.function,
            instance: site.call.object.as_ref().map(|object| object.instance),
            args: args.collect(),
        }
    }

    /// The sites that call a function, if nothing else can.
    fn all_sites(&self, id: FunctionId) -> Option<&[Site]> {
        let Program { functions, entry, .. } = self.program;
        let is_hidden = has_hidden_code(self.program);
        let is_root = *entry == Some(id) || functions[id].is_handler || functions[id].is_kept;
        self.sites.get(&id).filter(|_| !is_hidden && !is_root).map(Vec::as_slice)
    }

    /// An argument is known if it is a constant, or a parameter that always gets the same one.
    fn value(&self, caller: FunctionId, arg: &Expr, depth: usize) -> Value {
        let function = &self.program.functions[caller];
        let ExprKind::Read(place) = &arg.kind else { return self.program.constant_value(arg) };
        let position = function.params.iter().position(|&id| **place == Place::Local(id))?;
        let param = function.params[position];
        if depth == 0 || may_change(function, param) {
            return None;
        }
        let sites = self.all_sites(caller)?.iter();
        let given = sites.map(|site| self.value(site.caller, &site.call.args[position], depth - 1));
        let value = given.reduce(either)??;
        Some(function.locals[param].ty.convert(value))
    }

    fn runs_once(&self, site: &Site, depth: usize) -> bool {
        let is_entry = self.program.entry == Some(site.caller);
        match self.all_sites(site.caller) {
            _ if site.may_repeat => false,
            Some([only]) => depth > 0 && self.runs_once(only, depth - 1),
            _ => is_entry && !self.sites.contains_key(&site.caller),
        }
    }

    fn may_share_object(&self, first: &Call, second: &Call) -> bool {
        let (Some(first), Some(second)) = (&first.object, &second.object) else { return true };
        let [one, other] =
            [first, second].map(|it| self.program.constant_value(it.index.as_deref()?));
        first.instance == second.instance && (one.is_none() || other.is_none() || one == other)
    }
}

/// What a source that is taken as it is written may ask of its objects: anything.
pub fn hidden_requests(program: &Program, devices: &Devices) -> Vec<Request> {
    let mut requests = Vec::new();
    for (instance, held) in &program.instances {
        if program.modules[held.owner].external.is_none() || !devices.0.contains(&held.of) {
            continue;
        }
        let methods = program.functions.iter().filter(|(_, it)| it.module == held.of);
        // A copy of `Start` cannot be reached by that name.
        let named =
            methods.filter(|(id, it)| program.function_named(held.of, &it.name) == Some(*id));
        requests.extend(named.filter(|(_, it)| it.is_public).map(|(function, it)| Request {
            function,
            instance: Some(instance),
            args: vec![None; it.params.len()],
        }));
    }
    requests
}

fn calls_in(body: &[Stmt]) -> Vec<Call> {
    let mut calls = Vec::new();
    visit::body(body, &mut |node| match node {
        Node::Expr(Expr { kind: ExprKind::Call(call) | ExprKind::Trap(call), .. })
        | Node::Stmt(Stmt { kind: StmtKind::Receive(_, call), .. }) => calls.push(call.clone()),
        Node::Expr(Expr { kind: ExprKind::Start(start), .. }) => {
            if let Task::Call(call) = &start.task {
                calls.push(call.clone());
            }
        }
        _ => {}
    });
    calls
}

/// Whether a function does anything with a local but read it.
fn may_change(function: &Function, local: LocalId) -> bool {
    let (mut mentions, mut reads) = (0, 0);
    visit::body(&function.body, &mut |node| match node {
        Node::Place(place) => mentions += usize::from(*place == Place::Local(local)),
        Node::Expr(Expr { kind: ExprKind::Read(place), .. }) => {
            reads += usize::from(**place == Place::Local(local))
        }
        _ => {}
    });
    function.fixed_layout || mentions > reads
}

/// Gives each list of arguments a `Start` of its own, so that what follows from them is worked out
/// when building, also for several instances.
pub fn separate_starts(program: &mut Program, devices: &Devices) {
    let calls = Calls::new(program, devices);
    let starts = calls.sites_of_objects().filter(|site| is_start(program, site.call.function));
    let starts: Vec<(FunctionId, Call, Vec<Value>)> =
        starts.map(|site| (site.caller, site.call.clone(), calls.request(site).args)).collect();
    // Hidden calls go by the name, and so keep the original.
    let hidden = hidden_requests(program, devices).into_iter();
    let mut copies: BTreeMap<(FunctionId, Vec<Value>), FunctionId> =
        hidden.map(|it| ((it.function, it.args), it.function)).collect();
    for (caller, call, args) in starts {
        let original = call.function;
        let is_taken = copies.values().any(|&copy| copy == original);
        let copy = *copies.entry((original, args)).or_insert_with(|| match is_taken {
            true => program.functions.push(program.functions[original].clone()),
            false => original,
        });
        mutable::body(&mut program.functions[caller].body, &mut |node| match node {
            mutable::Node::Expr(Expr { kind: ExprKind::Call(it) | ExprKind::Trap(it), .. })
            | mutable::Node::Stmt(Stmt { kind: StmtKind::Receive(_, it), .. })
                if *it == call =>
            {
                it.function = copy
            }
            _ => {}
        });
    }
}
