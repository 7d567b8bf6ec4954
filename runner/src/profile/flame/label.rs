//! Fits a function's name into its bar. The tooltip always has the whole name.

/// The width of a character of the monospace font, and the space before a label, in pixels.
const CHARACTER_WIDTH: f64 = 7.3;
const PADDING: f64 = 3.0;

/// A truncated label needs room for this many characters, or it is left out.
const FEWEST: usize = 5;

/// JavaScript that applies the rule of [`fit`] whenever the browser zooms or resizes. It overrides
/// inferno's function of the same name, which would show the end of the full name: for C++, only
/// the parameters.
pub(super) fn script() -> String {
    format!(
        r#"
function update_text_for_elements(bars) {{
    const pixels = document.getElementById("frames").getAttribute("width") / 100;
    for (const bar of bars) {{
        const [title, rect, text] = bar.children;
        const size = (name) => parseFloat(rect.getAttribute(name)) * pixels;
        const room = Math.floor((size("width") - {PADDING}) / {CHARACTER_WIDTH});
        const whole = title.textContent.slice(0, title.textContent.lastIndexOf(" ("));
        const label = [...(whole.length > room && bar.dataset.short || whole)];
        const cut = room < {FEWEST} ? "" : "…" + label.slice(1 - room).join("");
        text.textContent = label.length <= room ? label.join("") : cut;
        text.setAttribute("x", size("x") + {PADDING});
    }}
}}
"#
    )
}

/// The name, or else its `short` form, or else as much of the end of that as fits `width` pixels.
pub(super) fn fit(name: &str, short: &str, width: f64) -> String {
    let room = ((width - PADDING) / CHARACTER_WIDTH) as usize;
    let label = if name.chars().count() <= room { name } else { short };
    match label.chars().count() {
        len if len <= room => label.to_owned(),
        _ if room < FEWEST => String::new(),
        len => "…".chars().chain(label.chars().skip(len + 1 - room)).collect(),
    }
}

/// The name without its type arguments, parameters and trait: `std::map<…>::at(…)`.
pub(super) fn shorten(name: &str) -> String {
    // The brackets of `<T as Trait>::f` hold the type's name, which is worth keeping.
    let (mut qualified, mut in_trait) = (name.starts_with('<'), false);
    let (mut short, mut depth) = (String::new(), 0usize);
    for (at, c) in name.char_indices().skip(qualified.into()) {
        in_trait |= qualified && depth == 0 && name[at..].starts_with(" as ");
        let was_outside = depth == 0;
        match c {
            '>' if name[..at].ends_with('-') => {}
            '>' if was_outside && qualified => {
                (qualified, in_trait) = (false, false);
                continue;
            }
            '<' | '(' => depth += 1,
            '>' | ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if in_trait {
            continue;
        }
        if was_outside || depth == 0 {
            short.push(c);
        } else if !short.ends_with('…') {
            short.push('…');
        }
    }
    // An `operator<` opens a bracket that nothing closes.
    if depth == 0 && !qualified { short } else { name.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_loses_its_brackets_before_it_loses_its_start() {
        for (name, short) in [
            ("std::map<int, std::less<int> >::at(int const&)", "std::map<…>::at(…)"),
            ("<core::Iter<T> as core::Sum<U>>::sum::<fn() -> u8>", "core::Iter<…>::sum::<…>"),
            ("a::f::{{closure}}", "a::f::{{closure}}"),
            ("a::operator<(a, a)", "a::operator<(a, a)"),
            ("a::operator()()", "a::operator()()"),
        ] {
            assert_eq!(shorten(name), short);
        }
        let fitted =
            [200.0, 70.0, 50.0, 30.0].map(|width| fit("größe::f<long>", "größe::f", width));
        assert_eq!(fitted, ["größe::f<long>", "größe::f", "…ße::f", ""]);
    }
}
