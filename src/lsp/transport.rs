//! Messages on a pair of streams.
//!
//! The protocol crate's own reader gives up at the first malformed message, and believes any length
//! that a header states. This one replies with an error, and reads on.

use std::io::{BufRead, Read, Write};
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

/// Room for the largest file that loads, with its escapes.
const MAX_MESSAGE_BYTES: u64 = 256 << 20;
const MAX_HEADER_BYTES: u64 = 4096;

/// Why a request has no result.
pub struct Refusal(pub ErrorCode, pub String);

impl Refusal {
    /// The request was understood, and cannot be met.
    pub fn failed(message: impl Into<String>) -> Refusal {
        Refusal(ErrorCode::RequestFailed, message.into())
    }
}

/// The way to the client, for any thread. A failed write is dropped, since the input ends too.
#[derive(Clone)]
pub struct Client {
    output: Arc<Mutex<dyn Write + Send>>,
    requests: Arc<AtomicI32>,
}

impl Client {
    pub fn new(output: impl Write + Send + 'static) -> Client {
        Client { output: Arc::new(Mutex::new(output)), requests: Arc::default() }
    }

    fn send(&self, message: impl Into<Message>) {
        let mut output = self.output.lock().unwrap_or_else(PoisonError::into_inner);
        let _ = message.into().write(&mut &mut *output);
    }

    pub fn reply(&self, id: RequestId, result: Result<Value, Refusal>) {
        self.send(match result {
            Ok(value) => Response::new_ok(id, value),
            Err(Refusal(code, message)) => Response::new_err(id, code as i32, message),
        });
    }

    pub fn notify<N: lsp_types::notification::Notification>(&self, params: N::Params) {
        self.send(Notification::new(N::METHOD.to_owned(), params));
    }

    /// Asks for something whose result does not matter.
    pub fn ask<R: lsp_types::request::Request>(&self, params: R::Params) {
        let id = self.requests.fetch_add(1, Relaxed);
        self.send(Request::new(id.into(), R::METHOD.to_owned(), params));
    }

    /// An error reply to a message that may have no id, which [`Response`] cannot express.
    fn reject(&self, id: &Value, code: ErrorCode, message: &str) {
        let error = json!({"code": code as i32, "message": message});
        let text = json!({"jsonrpc": "2.0", "id": id, "error": error}).to_string();
        let mut output = self.output.lock().unwrap_or_else(PoisonError::into_inner);
        let _ = write!(output, "Content-Length: {}\r\n\r\n{text}", text.len())
            .and_then(|()| output.flush());
    }
}

/// The next message that is well formed, or `None` at the end of the input.
pub fn receive(input: &mut impl BufRead, client: &Client) -> Option<Message> {
    loop {
        let Some(length) = header(input)?.filter(|&length| length <= MAX_MESSAGE_BYTES) else {
            client.reject(
                &Value::Null,
                ErrorCode::ParseError,
                "the header has no usable Content-Length",
            );
            continue;
        };
        let mut body = Vec::new();
        if input.take(length).read_to_end(&mut body).ok()? as u64 != length {
            return None;
        }
        match serde_json::from_slice::<Value>(&body) {
            Ok(value) => match message(value) {
                Ok(message) => return Some(message),
                Err(id) => {
                    client.reject(&id, ErrorCode::InvalidRequest, "this is no message of JSON-RPC")
                }
            },
            Err(error) => client.reject(&Value::Null, ErrorCode::ParseError, &error.to_string()),
        }
    }
}

/// Reads a header, and gives the length that it states. The field is looked for anywhere in a line,
/// since it follows directly on a body that was not read for want of a length.
fn header(input: &mut impl BufRead) -> Option<Option<u64>> {
    let (mut length, mut has_fields) = (None, false);
    loop {
        let mut line = Vec::new();
        if input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line).ok()? == 0 {
            return None;
        }
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        if line.is_empty() && has_fields {
            return Some(length);
        }
        has_fields |= !line.is_empty();
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok();
        }
    }
}

/// The message, or else the id to answer it with.
fn message(value: Value) -> Result<Message, Value> {
    let id = value.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    let read = match (value.get("method").is_some(), value.get("id").is_some()) {
        (true, true) => serde_json::from_value(value).map(Message::Request),
        (true, false) => serde_json::from_value(value).map(Message::Notification),
        // No reply of the client's is awaited, so it need not be read.
        (false, true) if value.get("result").or(value.get("error")).is_some() => {
            Ok(Response::new_ok(0.into(), ()).into())
        }
        (false, _) => return Err(id.unwrap_or_default()),
    };
    read.map_err(|_| id.unwrap_or_default())
}
