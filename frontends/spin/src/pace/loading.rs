//! Lets a cog load and start before its driver can be used.
//!
//! Bytecode takes longer for a few calls than a cog takes to load, so programs seldom wait for one.
//! Native code would come too early. So once an object has started assembler, it waits before it
//! returns to another object or calls one. Its own next statements still come before the cog runs,
//! as they do in bytecode, and cogs that one method starts still load side by side.

use retrocc_ir::visit::mutable::{self as visit, Node};
use retrocc_ir::{
    BinaryOp, Builtin, Expr, ExprKind, Function, FunctionId, Global, GlobalId, ModuleId, Place,
    Program, Register, Stmt, StmtKind, Storage, Type,
};

use super::deeds::{Own, Survey};

/// The 8,200 clocks of loading, and as many for the driver to come to its first results.
const STARTING_CLOCKS: i32 = 16_400;

/// Where one function waits.
struct Waits {
    function: FunctionId,
    /// For each of its outermost statements, whether a cog may be loading when that ends.
    is_loading: Vec<bool>,
}

pub fn wait_for_cogs(program: &mut Program, module: ModuleId) {
    let survey = Survey::new(program);
    let functions = program.functions.keys().filter(|&id| program.functions[id].module == module);
    let starters = functions.filter(|&id| survey.within_object(id).loads_cog);
    let plans: Vec<Waits> = starters.map(|id| plan(&survey, id)).collect();
    if plans.is_empty() {
        return;
    }
    let started = Global::new(module, "cog_started", Type::I32);
    let started = program.globals.push(Global { storage: Storage::Static, ..started });
    for Waits { function, is_loading } in plans {
        let returns_outward = program.entry != Some(function);
        insert(&mut program.functions[function], &is_loading, returns_outward, started);
    }
}

fn plan(survey: &Survey<'_>, function: FunctionId) -> Waits {
    let functions = &survey.program.functions;
    let is_own = |callee: &FunctionId| {
        let module = functions[*callee].module;
        module == functions[function].module || survey.program.modules[module].is_library
    };
    let (mut is_loading, mut may_load) = (Vec::new(), false);
    for statement in &functions[function].body {
        let own = Own::of(std::slice::from_ref(statement));
        let mut own_callees = own.callees.iter().copied().filter(is_own);
        if own.deeds.loads_cog || own_callees.any(|callee| survey.within_object(callee).loads_cog) {
            may_load = true;
        } else if !own.callees.iter().all(is_own) {
            may_load = false;
        }
        is_loading.push(may_load);
    }
    Waits { function, is_loading }
}

fn insert(function: &mut Function, is_loading: &[bool], returns_outward: bool, started: GlobalId) {
    let held = Place::Local(function.add_local("held", Type::I32));
    let then = |value: &mut Expr, afterwards: Expr| {
        let first = Expr::assign(held.clone(), std::mem::replace(value, Expr::int(0)));
        *value = ExprKind::Sequence(vec![first, afterwards, held.clone().read()]).into();
    };
    let mut was_loading = false;
    for (mut statement, &is_loading) in
        std::mem::take(&mut function.body).into_iter().zip(is_loading)
    {
        if was_loading && !is_loading {
            function.body.push(Stmt::eval(wait(started)).at(statement.span));
        }
        // A start is met again inside what takes its place.
        let mut is_wrapped = false;
        visit::body(std::slice::from_mut(&mut statement), &mut |node| match node {
            Node::Stmt(Stmt { kind: StmtKind::Return(values), .. })
                if is_loading && returns_outward && function.is_public =>
            {
                values.iter_mut().for_each(|value| then(value, wait(started)));
            }
            Node::Expr(expr)
                if matches!(
                    expr.kind,
                    ExprKind::Builtin(Builtin::NewCog | Builtin::RestartCog, _)
                ) =>
            {
                is_wrapped = !is_wrapped;
                if is_wrapped {
                    then(expr, Expr::assign(Place::Global(started), now()));
                }
            }
            _ => {}
        });
        function.body.push(statement);
        was_loading = is_loading;
    }
}

fn now() -> Expr {
    Place::Register(Register::Cnt).read()
}

fn wait(started: GlobalId) -> Expr {
    let started = Place::Global(started).read();
    let passed = Expr::binary(BinaryOp::Sub, now(), started.clone());
    let is_recent = Expr::binary(BinaryOp::LtUnsigned, passed, Expr::int(STARTING_CLOCKS));
    let end = Expr::binary(BinaryOp::Add, started, Expr::int(STARTING_CLOCKS));
    Expr::conditional(is_recent, Expr::builtin(Builtin::WaitUntil, vec![end]), Expr::int(0))
}
