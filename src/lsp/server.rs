//! The life cycle of a connection, and which handler each message goes to.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{
    CancelParams, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, ExecuteCommandParams, LogMessageParams, MessageType, NumberOrString,
    Position, ReferenceParams, RenameParams, ShowDocumentParams, ShowMessageParams,
    TextDocumentIdentifier, TextDocumentPositionParams, TextDocumentSyncKind, Uri,
};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::diagnostics::Published;
use super::runs::{Finished, Runs};
use super::transport::{Client, Refusal};
use super::workspace::{Workspace, identity};
use super::{colouring, completion, hover, lenses, navigation, rename, text};
use crate::report::Status;

const FAULT: &str = "ordlog failed; the fault is in ordlog, not in your files";

pub enum Event {
    Message(Message),
    /// `None` if the run failed by a fault in ordlog.
    Finished(RequestId, Option<Finished>),
    /// The input has ended.
    Closed,
}

/// Set by the thread that reads messages, to stop what the server does while it has none.
#[derive(Clone, Default)]
pub struct Interrupts {
    pub by_an_edit: Arc<AtomicBool>,
    pub by_any_message: Arc<AtomicBool>,
}

impl Interrupts {
    pub fn clear(&self) {
        self.by_an_edit.store(false, Relaxed);
        self.by_any_message.store(false, Relaxed);
    }
}

pub fn is_edit(message: &Message) -> bool {
    matches!(message, Message::Notification(it) if it.method == notice::DidChangeTextDocument::METHOD)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

pub struct Server {
    pub interrupts: Interrupts,
    client: Client,
    events: Sender<Event>,
    phase: Phase,
    /// As the client stated them. They are only looked into, so any version of the protocol will do.
    capabilities: Value,
    workspace: Workspace,
    published: Published,
    runs: Runs,
}

/// The parameters of a request about a whole document.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Whole {
    text_document: TextDocumentIdentifier,
}

fn read<P: DeserializeOwned>(params: Value) -> Result<P, Refusal> {
    serde_json::from_value(params)
        .map_err(|error| Refusal(ErrorCode::InvalidParams, error.to_string()))
}

fn guarded<T>(work: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Refusal(ErrorCode::InternalError, FAULT.to_owned())))
}

impl Server {
    pub fn new(client: Client, events: Sender<Event>) -> Server {
        let (interrupts, capabilities, workspace, published, runs) = Default::default();
        Server {
            interrupts,
            client,
            events,
            phase: Phase::Starting,
            capabilities,
            workspace,
            published,
            runs,
        }
    }

    /// Stops what is still running, and tells whether the client had asked for a shutdown.
    pub fn finish(self) -> bool {
        self.runs.stop(None, None);
        self.phase == Phase::ShutDown
    }

    pub fn handle(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Closed => return ControlFlow::Break(()),
            Event::Message(Message::Notification(it)) if it.method == notice::Exit::METHOD => {
                return ControlFlow::Break(());
            }
            Event::Message(Message::Notification(it)) if self.phase == Phase::Serving => {
                let result = guarded(|| self.notification(it));
                self.log(result);
            }
            Event::Message(Message::Request(request)) => {
                let id = request.id.clone();
                if let Some(result) = guarded(|| self.request(request)).transpose() {
                    self.client.reply(id, result);
                }
            }
            Event::Message(_) => {}
            Event::Finished(id, finished) => self.report(id, finished),
        }
        ControlFlow::Continue(())
    }

    fn log(&self, result: Result<(), Refusal>) {
        if let Err(Refusal(_, message)) = result {
            self.client.notify::<notice::LogMessage>(LogMessageParams {
                typ: MessageType::ERROR,
                message,
            });
        }
    }

    fn can(&self, capability: &str) -> bool {
        self.capabilities.pointer(capability) == Some(&Value::Bool(true))
    }

    /// Does one piece of the work that no request waits for, and tells whether there was any.
    pub fn catch_up(&mut self) -> bool {
        let mut has_worked = true;
        let result = guarded(|| {
            has_worked =
                self.workspace.refresh_one(&self.interrupts.by_an_edit) || self.check_further();
            if has_worked {
                self.published.update(&mut self.workspace, &self.client);
            }
            Ok(())
        });
        self.log(result);
        has_worked
    }

    fn check_further(&mut self) -> bool {
        let mut analyses =
            self.workspace.documents.values_mut().map(|document| &mut document.analysis);
        let Some(analysis) = analyses.find(|it| it.late_errors.is_none()) else { return false };
        // If this fails by a fault in ordlog, it is not tried again until the next edit.
        analysis.late_errors = Some(Vec::new());
        analysis.late_errors = analysis.check_further(&self.interrupts.by_any_message);
        true
    }

    fn notification(
        &mut self,
        Notification { method, params }: Notification,
    ) -> Result<(), Refusal> {
        match &*method {
            notice::Initialized::METHOD => self.watch_files(),
            notice::DidOpenTextDocument::METHOD => {
                self.workspace.open(read::<DidOpenTextDocumentParams>(params)?.text_document)
            }
            notice::DidChangeTextDocument::METHOD => {
                let DidChangeTextDocumentParams { text_document, content_changes } = read(params)?;
                self.workspace.change(&text_document.uri, text_document.version, &content_changes);
                self.outdate_verdicts();
            }
            notice::DidCloseTextDocument::METHOD => {
                let uri = read::<DidCloseTextDocumentParams>(params)?.text_document.uri;
                self.runs.stop(Some(&uri), None);
                self.workspace.close(&uri);
                self.published.update(&mut self.workspace, &self.client);
            }
            notice::DidSaveTextDocument::METHOD => {
                self.workspace.documents.values_mut().for_each(|it| it.analysis.retry_searches());
                self.workspace.suspect_all();
            }
            notice::DidChangeWatchedFiles::METHOD => {
                self.workspace.suspect_all();
                self.outdate_verdicts();
            }
            notice::Cancel::METHOD => self.runs.cancel(&match read::<CancelParams>(params)?.id {
                NumberOrString::Number(id) => id.into(),
                NumberOrString::String(id) => id.into(),
            }),
            _ => {}
        }
        Ok(())
    }

    fn watch_files(&self) {
        if self.can("/workspace/didChangeWatchedFiles/dynamicRegistration") {
            let method = notice::DidChangeWatchedFiles::METHOD.to_owned();
            let register_options =
                Some(json!({"watchers": [{"globPattern": "**/*.{lf,elf,quy,thm,sls,cfg}"}]}));
            let registrations =
                vec![lsp_types::Registration { id: method.clone(), method, register_options }];
            self.client.ask::<request::RegisterCapability>(lsp_types::RegistrationParams {
                registrations,
            });
        }
    }

    fn outdate_verdicts(&mut self) {
        if self.runs.outdate() {
            self.refresh_lenses();
        }
    }

    fn refresh_lenses(&self) {
        if self.can("/workspace/codeLens/refreshSupport") {
            self.client.ask::<request::CodeLensRefresh>(());
        }
    }

    /// The result, unless it comes later from a run.
    fn request(
        &mut self,
        Request { id, method, params }: Request,
    ) -> Result<Option<Value>, Refusal> {
        let refuse = |code, message: &str| Err(Refusal(code, message.to_owned()));
        match (self.phase, &*method) {
            (Phase::Starting, request::Initialize::METHOD) => Ok(Some(self.initialize(params))),
            (Phase::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` comes first")
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            (_, request::Initialize::METHOD) => {
                refuse(ErrorCode::InvalidRequest, "`initialize` comes once")
            }
            (_, request::Shutdown::METHOD) => {
                self.runs.stop(None, None);
                self.phase = Phase::ShutDown;
                Ok(Some(Value::Null))
            }
            (_, method) => {
                while self.workspace.refresh_one(&Arc::default()) {
                    self.published.update(&mut self.workspace, &self.client);
                }
                match method {
                    request::ExecuteCommand::METHOD => self.execute(id, read(params)?),
                    _ => self.answer(method, params).map(Some),
                }
            }
        }
    }

    fn initialize(&mut self, mut params: Value) -> Value {
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|it| &it["uri"]);
        let uris =
            folders.chain([&params["rootUri"]]).filter_map(|uri| uri.as_str()?.parse::<Uri>().ok());
        self.workspace.folders = uris.map(|uri| identity(&uri)).collect();
        self.workspace.folders.sort();
        self.workspace.folders.dedup();
        self.capabilities = params.get_mut("capabilities").map(Value::take).unwrap_or_default();
        self.phase = Phase::Serving;
        json!({
            "serverInfo": {"name": "ordlog", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "textDocumentSync": {"openClose": true, "change": TextDocumentSyncKind::INCREMENTAL, "save": true},
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "renameProvider": {"prepareProvider": true},
                "documentSymbolProvider": true,
                "completionProvider": {"triggerCharacters": ["/"]},
                "semanticTokensProvider": {"legend": colouring::legend(), "full": true},
                "codeLensProvider": {"resolveProvider": false},
                "executeCommandProvider": {"commands": [lenses::RUN, lenses::MACHINE, lenses::STOP]},
            },
        })
    }

    /// A request that changes nothing.
    fn answer(&self, method: &str, params: Value) -> Result<Value, Refusal> {
        let workspace = &self.workspace;
        let at = |place: TextDocumentPositionParams| {
            Ok((workspace.view(&place.text_document.uri)?, place.position))
        };
        let whole = |params| workspace.view(&read::<Whole>(params)?.text_document.uri);
        Ok(match method {
            request::HoverRequest::METHOD => {
                at(read(params)?).map(|(view, at)| json!(hover::hover(&view, at)))?
            }
            request::GotoDefinition::METHOD => at(read(params)?)
                .map(|(view, at)| json!(navigation::definition(workspace, &view, at)))?,
            request::References::METHOD => {
                let ReferenceParams { text_document_position, context, .. } = read(params)?;
                let (view, at) = at(text_document_position)?;
                json!(navigation::locations(workspace, &view, at, context.include_declaration))
            }
            request::DocumentHighlightRequest::METHOD => {
                at(read(params)?).map(|(view, at)| json!(navigation::highlights(&view, at)))?
            }
            request::PrepareRenameRequest::METHOD => {
                json!(at(read(params)?).and_then(|(view, at)| rename::prepare(&view, at))?)
            }
            request::Rename::METHOD => {
                let RenameParams { text_document_position, new_name, .. } = read(params)?;
                let (view, at) = at(text_document_position)?;
                json!(rename::rename(workspace, &view, at, &new_name)?)
            }
            request::Completion::METHOD => {
                at(read(params)?).map(|(view, at)| json!(completion::completion(&view, at)))?
            }
            request::DocumentSymbolRequest::METHOD => json!(navigation::outline(&whole(params)?)),
            request::SemanticTokensFullRequest::METHOD => json!(colouring::tokens(&whole(params)?)),
            request::CodeLensRequest::METHOD => {
                let uri = read::<Whole>(params)?.text_document.uri;
                json!(lenses::lenses(&workspace.view(&uri)?, &uri, &self.runs))
            }
            _ => {
                return Err(Refusal(
                    ErrorCode::MethodNotFound,
                    format!("`{method}` is not served"),
                ));
            }
        })
    }

    fn execute(
        &mut self,
        id: RequestId,
        params: ExecuteCommandParams,
    ) -> Result<Option<Value>, Refusal> {
        let ExecuteCommandParams { command, arguments, .. } = params;
        if command == lenses::STOP && arguments.is_empty() {
            self.runs.stop(None, None);
            return Ok(Some(Value::Null));
        }
        if ![lenses::RUN, lenses::MACHINE, lenses::STOP].contains(&&*command) {
            return Err(Refusal(ErrorCode::InvalidParams, format!("`{command}` is no command")));
        }
        let (uri, position): (Uri, Position) = read(arguments.into())?;
        let view = self.workspace.view(&uri)?;
        let passage = lenses::statement(&view, position)?;
        if command == lenses::STOP {
            self.runs.stop(Some(&uri), Some(passage.span.text()));
            return Ok(Some(Value::Null));
        }
        let job = lenses::job(&view, &command, passage)?;
        self.runs.start(id, (&uri, passage.span.text()), job, self.events.clone())?;
        self.refresh_lenses();
        Ok(None)
    }

    /// Shows what came of a run, and replies to its request.
    fn report(&mut self, id: RequestId, finished: Option<Finished>) {
        let is_cancelled = self.runs.finish(&id, finished.as_ref());
        self.refresh_lenses();
        let result = match finished {
            _ if is_cancelled => {
                Err(Refusal(ErrorCode::RequestCanceled, "the run was cancelled".to_owned()))
            }
            None => Err(Refusal(ErrorCode::InternalError, FAULT.to_owned())),
            Some(Finished { status, text, file, .. }) => {
                let uri = file.and_then(|name| self.workspace.show(&name, &text));
                self.show(status, &text, uri.clone());
                Ok(json!({"verdict": status.name(), "text": text, "uri": uri}))
            }
        };
        self.client.reply(id, result);
    }

    fn show(&self, status: Status, text: &str, file: Option<Uri>) {
        let message = match file {
            Some(uri) if self.can("/window/showDocument/support") => {
                let params = ShowDocumentParams {
                    uri,
                    external: None,
                    take_focus: Some(true),
                    selection: None,
                };
                return self.client.ask::<request::ShowDocument>(params);
            }
            Some(uri) => format!("the machine is in {}", text::path_of(&uri).display()),
            None => text.trim_end().to_owned(),
        };
        let typ = match status {
            Status::Ok | Status::Yes => MessageType::INFO,
            Status::Unknown => MessageType::WARNING,
            _ => MessageType::ERROR,
        };
        self.client.notify::<notice::ShowMessage>(ShowMessageParams { typ, message });
    }
}
