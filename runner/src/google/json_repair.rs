//! Repairs the two ways in which Google Benchmark's output is not valid JSON.

/// `text` without whatever the program printed before the JSON, and with `null` for each bare `NaN`
/// and `Infinity`. Lines keep their numbers, so that errors still point at the right one.
pub(super) fn strict_json(text: &str) -> String {
    let opens_file = |at: &usize| {
        let rest = text[at + 1..].trim_start();
        rest.starts_with("\"context\"") || rest.starts_with("\"benchmarks\"")
    };
    let is_json = text
        .trim_start()
        .strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with("\"benchmarks\""));
    let start = if is_json {
        0
    } else {
        text.match_indices('{').map(|(at, _)| at).find(opens_file).unwrap_or(0)
    };
    let mut json = "\n".repeat(text[..start].matches('\n').count());
    let (mut rest, mut in_string) = (&text[start..], false);
    while let Some(first) = rest.chars().next() {
        let words = ["NaN", "-NaN", "Infinity", "-Infinity", "nan", "-nan", "inf", "-inf"];
        let not_a_number = (!in_string && matches!(first, 'N' | 'I' | 'n' | 'i' | '-'))
            .then(|| words.iter().find_map(|word| rest.strip_prefix(word)));
        if let Some(Some(after)) = not_a_number {
            json.push_str("null");
            rest = after;
            continue;
        }
        let escaped =
            rest[first.len_utf8()..].chars().next().filter(|_| in_string && first == '\\');
        in_string ^= first == '"';
        let (taken, after) = rest.split_at(first.len_utf8() + escaped.map_or(0, char::len_utf8));
        json.push_str(taken);
        rest = after;
    }
    json
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_and_bare_words_go_but_strings_stay() {
        let text =
            "loading {1}\n{ \"context\": {}, \"a\": -NaN, \"NaN \\\" inf\": [Infinity, -1, null] }";
        assert_eq!(
            strict_json(text),
            "\n{ \"context\": {}, \"a\": null, \"NaN \\\" inf\": [null, -1, null] }"
        );
    }
}
