//! A stand-in for the part of GitHub's REST API that comments use, on the loopback interface.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

pub(super) const TOKEN: &str = "a-token-that-must-not-show";
const ISSUES: &str = "/repos/owner/name/issues";

/// A status, more headers, and a body.
pub(super) type Response = (u16, String, Value);

#[derive(Default)]
pub(super) struct State {
    pub(super) comments: Vec<Value>,
    /// Each request's method and path.
    pub(super) log: Vec<String>,
    /// What the next writes get in place of their answer, and whether they take effect all the same.
    pub(super) faults: VecDeque<(Response, bool)>,
}

pub(super) struct GitHub {
    pub(super) url: String,
    state: Arc<Mutex<State>>,
}

impl GitHub {
    /// Serves pull request 7 of `owner/name`.
    pub(super) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let github = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        let state = github.state.clone();
        std::thread::spawn(move || {
            listener.incoming().for_each(|stream| serve(stream.unwrap(), &state))
        });
        github
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(super) fn bodies(&self) -> Vec<String> {
        self.state()
            .comments
            .iter()
            .map(|comment| comment["body"].as_str().unwrap().to_owned())
            .collect()
    }
}

pub(super) fn refusal(status: u16, headers: &str, message: &str) -> Response {
    (status, headers.to_owned(), json!({ "message": message }))
}

fn serve(mut stream: TcpStream, state: &Mutex<State>) {
    let mut reader = BufReader::new(&stream);
    let head: Vec<String> =
        reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        head.iter()
            .filter_map(|line| line.split_once(": "))
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    };
    let mut body = vec![0; header("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    let (status, headers, body) = match header("authorization") {
        _ if header("user-agent").is_none() => {
            refusal(403, "", "Request forbidden by administrative rules")
        }
        Some(value) if value == format!("Bearer {TOKEN}") => {
            state.lock().unwrap().answer(head[0].rsplit_once(' ').unwrap().0, &body)
        }
        _ => refusal(401, "", "Bad credentials"),
    };
    let body = body.to_string();
    write!(
        stream,
        "HTTP/1.1 {status} -\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
    .unwrap();
}

impl State {
    fn answer(&mut self, request: &str, body: &[u8]) -> Response {
        self.log.push(request.to_owned());
        if request == "GET /user" {
            return refusal(403, "", "Resource not accessible by integration");
        }
        if let Some(query) = request.strip_prefix(&format!("GET {ISSUES}/7/comments?")) {
            let number = |key| {
                query.split('&').find_map(|pair| pair.strip_prefix(key)?.parse::<usize>().ok())
            };
            let (size, page) =
                (number("per_page=").unwrap_or(30).min(100), number("page=").unwrap_or(1));
            let link = (self.comments.len() > size * page).then(|| {
                format!("Link: <{ISSUES}/7/comments?page={}>; rel=\"next\"\r\n", page + 1)
            });
            return (
                200,
                link.unwrap_or_default(),
                self.comments.iter().skip(size * (page - 1)).take(size).cloned().collect(),
            );
        }
        match self.faults.pop_front() {
            Some((response, takes_effect)) => {
                takes_effect.then(|| self.write(request, body));
                response
            }
            None => self.write(request, body),
        }
    }

    fn write(&mut self, request: &str, body: &[u8]) -> Response {
        let text = serde_json::from_slice::<Value>(body).unwrap()["body"].take();
        if text.as_str().unwrap().chars().count() > 65_536 {
            return refusal(422, "", "Body is too long (maximum is 65536 characters)");
        }
        if request == format!("POST {ISSUES}/7/comments") {
            let comment = json!({ "id": self.comments.len(), "body": text, "user": { "login": "github-actions[bot]", "type": "Bot" } });
            self.comments.push(comment.clone());
            return (201, String::new(), comment);
        }
        let id = request
            .strip_prefix(&format!("PATCH {ISSUES}/comments/"))
            .and_then(|id| id.parse::<usize>().ok());
        let Some(comment) = id.and_then(|id| self.comments.get_mut(id)) else {
            return refusal(404, "", "Not Found");
        };
        comment["body"] = text;
        (200, String::new(), comment.clone())
    }
}
