//! `retrocc lsp`: the Language Server Protocol on standard input and output, over `crate::editor`.
//!
//! One thread reads messages, one makes whole builds, and the main one answers. It takes messages
//! first, and checks the open files one by one whenever none is waiting.

mod builder;
mod capabilities;
mod documents;
mod markup;
mod notifications;
mod publishing;
mod requests;
mod settings;
mod uris;
mod wire;

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};

use lsp_server::{ErrorCode, Message, Request, Response};
use lsp_types::InitializeParams;
use lsp_types::request::{Initialize, Request as _, Shutdown};
use serde_json::Value;

use super::disk::RegularFiles;
use super::exit::Outcome;
use crate::compiler::on_deep_stack;
use crate::editor::{Built, File, Problem, Snapshot, Workspace};
use crate::{Compiler, Options};
use builder::Order;
use capabilities::Client;
use documents::Documents;

enum Event {
    Message(Message),
    /// A build, and the number of the settings that it was made with.
    Built(Built, u64),
    /// The client has gone.
    End,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Waiting,
    Serving,
    ShutDown,
}

/// The code and the words of an error reply.
type Refusal = (ErrorCode, String);

struct Server<'a> {
    stage: Stage,
    client: Client,
    documents: Documents,
    workspace: Workspace<'a>,
    /// Those of `initializationOptions`, which later ones are laid over.
    first_settings: Value,
    settings: Value,
    /// Counts the changes of the settings, and the requests to the client.
    configurations: u64,
    requests_sent: i32,
    /// The open files that are yet to be checked since the last change.
    unchecked: VecDeque<File>,
    /// What the check of each open file has found, in whatever file.
    found: BTreeMap<File, Vec<Problem>>,
    /// What the client shows for each file, and for which version of it.
    published: BTreeMap<File, (Option<i32>, Vec<Problem>)>,
    builder: Sender<Order<'a>>,
    /// The programs of the last order whose builds have not come.
    building: Vec<File>,
}

pub fn serve(compiler: &Compiler) -> Outcome {
    let (events, received) = mpsc::channel();
    wire::listen(events.clone());
    std::thread::scope(|scope| {
        let (builder, orders) = mpsc::channel();
        scope.spawn(move || on_deep_stack(move || builder::work(&orders, &events)));
        let status = on_deep_stack(move || Server::new(compiler, builder).run(&received))?;
        // A build that is under way is not waited for.
        std::process::exit(status)
    })
}

impl<'a> Server<'a> {
    fn new(compiler: &'a Compiler, builder: Sender<Order<'a>>) -> Self {
        let (open, folders) = Default::default();
        let options = Options::default();
        Server {
            stage: Stage::Waiting,
            client: Client::default(),
            documents: Documents::default(),
            workspace: Workspace::new(Snapshot {
                compiler,
                disk: &RegularFiles,
                open,
                options,
                folders,
            }),
            first_settings: Value::Null,
            settings: Value::Null,
            configurations: 0,
            requests_sent: 0,
            unchecked: VecDeque::new(),
            found: BTreeMap::new(),
            published: BTreeMap::new(),
            builder,
            building: Vec::new(),
        }
    }

    /// Gives the exit status that the protocol asks for.
    fn run(mut self, events: &Receiver<Event>) -> i32 {
        loop {
            let event = match events.try_recv() {
                Ok(event) => event,
                Err(TryRecvError::Empty) if !self.unchecked.is_empty() => {
                    self.guarded(Server::check_next);
                    continue;
                }
                Err(_) => events.recv().unwrap_or(Event::End),
            };
            match event {
                Event::Message(Message::Request(request)) => self.reply(request),
                Event::Message(Message::Notification(it)) if it.method == "exit" => break,
                Event::End => break,
                _ if self.stage != Stage::Serving => {}
                Event::Message(Message::Notification(it)) => _ = self.guarded(|own| own.notice(it)),
                Event::Message(Message::Response(it)) => _ = self.guarded(|own| own.hear(it)),
                Event::Built(built, settings) => _ = self.guarded(|own| own.take(built, settings)),
            }
        }
        i32::from(self.stage != Stage::ShutDown)
    }

    /// A bug in one answer must not end the server. The panic's message goes to the client's log.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        catch_unwind(AssertUnwindSafe(|| work(self))).ok()
    }

    fn reply(&mut self, Request { id, method, params }: Request) {
        let refuse = |code, why: &str| Err((code, why.to_owned()));
        let answer = self.guarded(|own| match (own.stage, method.as_str()) {
            (Stage::Waiting, Initialize::METHOD) => own.initialize(params),
            (Stage::Waiting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "send `initialize` first")
            }
            (Stage::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            (_, Initialize::METHOD) => refuse(ErrorCode::InvalidRequest, "`initialize` comes once"),
            (_, Shutdown::METHOD) => {
                own.stage = Stage::ShutDown;
                own.unchecked.clear();
                Ok(Value::Null)
            }
            _ => own.answer(&method, params),
        });
        let bug = || refuse(ErrorCode::InternalError, "this has met a bug in retrocc");
        wire::send(match answer.unwrap_or_else(bug) {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err((code, message)) => Response::new_err(id, code as i32, message),
        });
    }

    fn initialize(&mut self, params: Value) -> Result<Value, Refusal> {
        let params: InitializeParams = requests::parameters(params)?;
        self.client = Client::of(&params);
        self.documents.unit = self.client.unit;
        let folders = capabilities::folders(&params);
        self.workspace = Workspace::new(Snapshot { folders, ..self.workspace.snapshot().clone() });
        self.first_settings = params.initialization_options.unwrap_or_default();
        self.stage = Stage::Serving;
        self.configure(&Value::Null);
        Ok(requests::json(capabilities::of_server(&self.client)))
    }
}
