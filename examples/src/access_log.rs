//! A web server's access log, taken apart with regex.

use std::collections::HashMap;

use regex::Regex;

use crate::Dice;

/// A log of this many lines in the combined format. Its addresses are those kept for documentation.
pub fn log(lines: usize) -> String {
    let mut dice = Dice::new(11);
    let line = |_| {
        let path = match dice.roll(4) {
            0 => format!("/api/orders/{}", 100_000 + dice.roll(500)),
            1 => format!("/products/SKU-{:05}?ref=mail", dice.roll(120)),
            _ => dice.pick(&["/", "/cart", "/static/app.js", "/static/site.css"]).to_owned(),
        };
        format!(
            "203.0.113.{} - - [14/Mar/2026:{:02}:{:02}:{:02} +0000] \"{} {path} HTTP/1.1\" {} {} \"-\" \"{}\"\n",
            dice.roll(250),
            dice.roll(24),
            dice.roll(60),
            dice.roll(60),
            dice.pick(&["GET", "GET", "GET", "POST"]),
            dice.pick(&[200, 200, 200, 200, 304, 404, 503]),
            200 + dice.roll(40_000),
            dice.pick(&[
                "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
                "curl/8.5.0"
            ]),
        )
    };
    (0..lines).map(line).collect()
}

/// Compiled patterns for one log format.
#[derive(Debug)]
pub struct Reader {
    request: Regex,
    server_error: Regex,
}

impl Reader {
    /// Compiles the patterns.
    pub fn new() -> Result<Self, regex::Error> {
        Ok(Self {
            request: Regex::new(r#""[A-Z]+ ([^ ?]+)[^ ]* HTTP/[0-9.]+" [0-9]{3} ([0-9]+)"#)?,
            server_error: Regex::new(r#"" 5[0-9]{2} "#)?,
        })
    }

    /// How many requests the server failed.
    pub fn server_errors(&self, log: &str) -> usize {
        self.server_error.find_iter(log).count()
    }

    /// The bytes that were sent for each path.
    pub fn bytes_by_path<'a>(&self, log: &'a str) -> HashMap<&'a str, u64> {
        let mut totals = HashMap::new();
        for (path, bytes) in log.lines().filter_map(|line| self.parse_line(line)) {
            *totals.entry(path).or_default() += bytes;
        }
        totals
    }

    fn parse_line<'a>(&self, line: &'a str) -> Option<(&'a str, u64)> {
        let (_, [path, bytes]) = self.request.captures(line)?.extract();
        Some((path, bytes.parse().ok()?))
    }
}
